// The whole C++ interface.
#pragma once

#include "freqtrack/components.hpp"
#include "freqtrack/dealias.hpp"
#include "freqtrack/demodulate.hpp"
#include "freqtrack/eigen.hpp"
#include "freqtrack/error.hpp"
#include "freqtrack/field_plan.hpp"
#include "freqtrack/fit.hpp"
#include "freqtrack/model_text.hpp"
#include "freqtrack/signal.hpp"
#include "freqtrack/stream.hpp"
#include "freqtrack/track.hpp"
#include "freqtrack/vessels.hpp"
