#include "components/separation.hpp"

#include <iterator>
#include <numeric>

#include "background/gate_cleaner.hpp"
#include "background/survey.hpp"
#include "components/association.hpp"
#include "fit/climb.hpp"
#include "fit/model_fit.hpp"
#include "samples/pulse_times.hpp"
#include "support/sampling.hpp"
#include "support/team.hpp"
#include "track/any_times.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kPowerReach = 6;  // Gates, of the exponential window that averages a power.
constexpr Index kFittedGates = 96;

/// Frequencies are in cycles for the pulse times' common unit, and the samples have a mean power of
/// one.
class Separator {
 public:
  Separator(const IqView& iq, int count, const Options& options)
      : iq_(iq),
        count_(count),
        unit_(iq.pulse_times != nullptr ? time_unit(iq) : 1),
        team_(options, threads_worth(4 * gate_count(iq), iq.pulses)),
        cleaned_(gate_count(iq) * iq.pulses),
        rest_(cleaned_.size()),
        scale_(gate_count(iq)),
        components_(gate_count(iq) * count) {
    guide_options_.clutter = kNoClutter;
    guide_options_.anchor.kind = Anchor::Kind::first;
    guide_options_.threads = options.threads;
    guide_options_.interrupted = options.interrupted;
    resolution_ = 1 / (times_at(0).back() + 1);
    widths_.assign(count, 0.15 * resolution_);
    clean(options);
  }

  void run() {
    for (int k = 0; k < count_; ++k) find(k);
    fit_widths_and_noise();
    for (int k = 0; k + 1 < count_; ++k) find(k);
    const AssociationScale scale{resolution_, 4 * noise_ / static_cast<double>(iq_.pulses)};
    team_.for_each(line_count(iq_), [&](Index line, int /*worker*/) {
      update_powers(line);
      associate_along(at(line), iq_.gates, count_, scale);
      average_powers(line);
    });
    for (Index line = 1; line < line_count(iq_); ++line)
      match_line(at(line), line, iq_.gates, count_, scale);
    fit_widths_and_noise();
  }

  template <class T>
  void write(int kept, std::complex<T>* parts) {
    std::vector<std::pair<double, int>> ranking;
    for (int k = 0; k < count_; ++k) {
      double power = 0;
      for (Index gate = 0; gate < gate_count(iq_); ++gate)
        power += components_[gate * count_ + k].own_power;
      ranking.emplace_back(-power, k);
    }
    std::sort(ranking.begin(), ranking.end());
    team_.for_each(line_count(iq_), [&](Index line, int /*worker*/) {
      split_line(line, [&](Index t, const Complex* echoes) {
        const Index gate = line * iq_.gates + t;
        for (int place = 0; place < kept; ++place) {
          std::complex<T>* out = parts + (place * gate_count(iq_) + gate) * iq_.pulses;
          copy_gate(line_of(iq_, line), t, out);
          for (Index n = 0; n < iq_.pulses; ++n)
            out[n] -= std::complex<T>(scale_[gate] * others_than(ranking[place].second, echoes, n));
        }
      });
    });
  }

 private:
  Component* at(Index line) { return &components_[line * iq_.gates * count_]; }

  [[nodiscard]] std::vector<double> times_at(Index line) const {
    std::vector<double> times(iq_.pulses);
    std::iota(times.begin(), times.end(), 0.0);
    for (Index n = 0; n < iq_.pulses && iq_.pulse_times != nullptr; ++n) {
      times[n] = static_cast<double>(times_of(iq_, line)[n] - times_of(iq_, line)[0]) /
                 static_cast<double>(unit_);
    }
    return times;
  }

  [[nodiscard]] Complex others_than(int k, const Complex* echoes, Index n) const {
    Complex sum = 0;
    for (int j = 0; j < count_; ++j) sum += j != k ? echoes[j * iq_.pulses + n] : 0.0;
    return sum;
  }

  [[nodiscard]] Mixture mixture_at(Index line) const {
    return {times_at(line), widths_, noise_, std::clamp(0.3 * noise_, 1e-6, 0.03)};
  }

  /// Calls `use(gate of the line, echoes)`.
  template <class Use>
  void split_line(Index line, const Use& use) {
    Mixture mixture = mixture_at(line);
    constexpr Index kAtOnce = 16;
    std::vector<Complex> echoes(kAtOnce * count_ * iq_.pulses);
    for (Index first = 0; first < iq_.gates; first += kAtOnce) {
      if (first % 1024 == 0) checkpoint();
      const Index gates = std::min(kAtOnce, iq_.gates - first);
      mixture.split(&cleaned_[(line * iq_.gates + first) * iq_.pulses], at(line) + first * count_,
                    gates, echoes.data(), nullptr);
      for (Index t = 0; t < gates; ++t) use(first + t, &echoes[t * count_ * iq_.pulses]);
    }
  }

  void clean(Options options) {
    Echo echo = default_echo(EchoKind::spread);
    if (options.clutter < kNoClutter && iq_.pulse_times == nullptr) {
      const Background found = survey_background(iq_, false, team_).background;
      const bool any = found.clutter_power > 0 || found.offset != 0.0 || !found.noise_gain.empty();
      if (any)
        echo = fit_model(iq_, {EchoKind::spread, PriorKind::walk}, options, false).model.echo;
    }
    settle_clutter(echo, options);
    const GateCleaner cleaner(echo, iq_.pulses, options.clutter);
    team_.for_each(line_count(iq_), [&](Index line, int /*worker*/) {
      std::vector<LocalClutter> clutter(iq_.gates);
      Buffer<float> scratch(has_clutter(echo) ? clutter_scratch_size(iq_.gates, iq_.pulses) : 0);
      const GateRun run = cleaner.with_clutter(line_of(iq_, line), clutter.data(), scratch.data());
      for (Index t = 0; t < iq_.gates; ++t) {
        scale_[line * iq_.gates + t] =
            cleaner.clean(run, t, &cleaned_[(line * iq_.gates + t) * iq_.pulses]);
      }
    });
    double energy = 1e-300;
    double valid = 1e-9;
    for (const double own : scale_) {
      energy += own;
      valid += own > 0 ? static_cast<double>(iq_.pulses) : 0;
    }
    const double amplitude = std::sqrt(energy / valid);
    for (Complex& sample : cleaned_) sample /= amplitude;
    for (Index gate = 0; gate < gate_count(iq_); ++gate)
      scale_[gate] = amplitude / cleaner.receiver().inverse_gain(gate % iq_.gates);
  }

  /// Tracks echo k against the others as they stand. The guide's SNR is so low that a gate gives
  /// each peak its share, and not all to the highest.
  void find(int k) {
    team_.for_each(line_count(iq_), [&](Index line, int /*worker*/) {
      const auto keep = [&](Index t, const Complex* echoes) {
        const Index first = (line * iq_.gates + t) * iq_.pulses;
        for (Index n = 0; n < iq_.pulses; ++n) {
          rest_[first + n] = std::complex<float>(
              cleaned_[first + n] - (echoes != nullptr ? others_than(k, echoes, n) : 0.0));
        }
        if (k < found_) return;
        const auto energy = [](float sum, std::complex<float> x) {
          return sum + x.real() * x.real() + x.imag() * x.imag();
        };
        at(line)[t * count_ + k].own_power =
            std::accumulate(&rest_[first], &rest_[first] + iq_.pulses, 0.0F, energy) /
            static_cast<float>(iq_.pulses);
      };
      if (found_ > 0) split_line(line, keep);
      for (Index t = 0; t < iq_.gates && found_ == 0; ++t) keep(t, nullptr);
      average_powers(line);
    });
    found_ = std::max(found_, k + 1);
    IqView rest = view(rest_.data(), iq_.lines, iq_.gates, iq_.pulses);
    rest.frames = iq_.frames;
    rest.pulse_times = iq_.pulse_times;
    rest.times_by_line = iq_.times_by_line;
    const auto unit = static_cast<double>(unit_);
    const Model guide{echo_of(12 / static_cast<double>(iq_.pulses), widths_[k]),
                      Walk{square(0.15 * resolution_), 0.3}};
    std::vector<double> frequency(gate_count(iq_));
    track_any(rest, in_time_unit(guide, 1 / unit), guide_options_, {frequency.data()}, false);
    for (Index gate = 0; gate < gate_count(iq_); ++gate) {
      components_[gate * count_ + k].frequency =
          std::isnan(frequency[gate]) ? 0 : static_cast<float>(wrapped(frequency[gate] * unit));
    }
  }

  void update_powers(Index line) {
    split_line(line, [&](Index t, const Complex* echoes) {
      for (int k = 0; k < count_; ++k) {
        at(line)[t * count_ + k].own_power = static_cast<float>(
            energy_of(echoes + k * iq_.pulses, iq_.pulses) / static_cast<double>(iq_.pulses));
      }
    });
    average_powers(line);
  }

  void average_powers(Index line) {
    constexpr double kKept = 1 - 1 / kPowerReach;
    for (int k = 0; k < count_; ++k) {
      double sum = 0;
      for (Index t = 0; t < iq_.gates; ++t) {
        Component& own = at(line)[t * count_ + k];
        own.power = static_cast<float>(sum = kKept * sum + own.own_power);
      }
      sum = 0;
      for (Index t = iq_.gates - 1; t >= 0; --t) {
        Component& own = at(line)[t * count_ + k];
        own.power = static_cast<float>((own.power + sum) / (2 * kPowerReach - 1));
        sum = kKept * (sum + own.own_power);
      }
    }
  }

  /// By the joint likelihood of a few gates, in steps of a fixed ratio.
  void fit_widths_and_noise() {
    std::vector<Index> gates;
    const Index stride = golden_stride(gate_count(iq_));
    for (Index i = 0, gate = 0;
         i < gate_count(iq_) && static_cast<Index>(gates.size()) < kFittedGates;
         ++i, gate = (gate + stride) % gate_count(iq_)) {
      const bool alike = !iq_.times_by_line || times_at(gate / iq_.gates) == times_at(0);
      if (alike && cleaned_[gate * iq_.pulses] != 0.0) gates.push_back(gate);
    }
    std::vector<Complex> samples;
    std::vector<Component> components;
    for (const Index gate : gates) {
      std::copy_n(&cleaned_[gate * iq_.pulses], iq_.pulses, std::back_inserter(samples));
      std::copy_n(&components_[gate * count_], count_, std::back_inserter(components));
    }
    const auto measure = [&] {
      std::vector<double> densities(gates.size());
      mixture_at(0).split(samples.data(), components.data(), static_cast<Index>(gates.size()),
                          nullptr, densities.data());
      // The worst tenth are gates where a peak was missed.
      std::sort(densities.begin(), densities.end());
      return -std::accumulate(densities.begin() + static_cast<Index>(densities.size() / 10),
                              densities.end(), 0.0);
    };
    double least = measure();
    climb(noise_, {2, 1e-7, 1}, least, measure);
    for (double& width : widths_)
      climb(width, {1.6, 0.01 * resolution_, 0.8 * resolution_}, least, measure);
    climb(noise_, {2, 1e-7, 1}, least, measure);
  }

  const IqView& iq_;
  int count_;
  Index unit_;
  Team team_;
  Options guide_options_;
  int found_ = 0;
  double resolution_ = 0;
  double noise_ = 0.05;
  std::vector<double> widths_;
  std::vector<Complex> cleaned_;
  std::vector<std::complex<float>> rest_;
  std::vector<double> scale_;          ///< From the cleaned samples back to the caller's.
  std::vector<Component> components_;  ///< (gates, count)
};

}  // namespace

template <class T>
void separate_echoes(const IqView& iq, int count, int kept, const Options& options,
                     std::complex<T>* parts) {
  Separator separator(iq, count, options);
  if (count > 1) separator.run();
  separator.write(kept, parts);
}

template void separate_echoes(const IqView&, int, int, const Options&, std::complex<float>*);
template void separate_echoes(const IqView&, int, int, const Options&, std::complex<double>*);

StrongestEcho::StrongestEcho(const IqView& iq, const Options& options) {
  const auto fill = [&](auto& samples) {
    samples.resize(gate_count(iq) * iq.pulses);
    if (!samples.empty()) separate_echoes(iq, 2, 1, options, samples.data());
    view_ = freqtrack::view(samples.data(), iq.lines, iq.gates, iq.pulses);
  };
  iq.type == SampleType::complex128 ? fill(doubles_) : fill(singles_);
  view_.frames = iq.frames;
  view_.valid = iq.valid;
  view_.pulse_times = iq.pulse_times;
  view_.times_by_line = iq.times_by_line;
}

}  // namespace freqtrack::detail
