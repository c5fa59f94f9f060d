cmake_minimum_required(VERSION 3.21)
project(freqtrack VERSION 0.1.0 LANGUAGES CXX)

option(FREQTRACK_PYTHON "Build the Python extension" OFF)
option(FREQTRACK_TESTS "Build the C++ tests" OFF)
option(FREQTRACK_BENCH "Build the C++ benchmarks" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "freqtrack's kernels use the vector extension of GCC and Clang; build with one of them")
endif()

if(NOT TARGET Eigen3::Eigen)
  # The suffix finds the cmeel-eigen wheel, which pip installs for the build.
  find_package(Eigen3 3.4 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
endif()
find_package(Threads REQUIRED)

function(freqtrack_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_include_directories(${target} PRIVATE cpp/src PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
  # Eigen's inline functions depend on the vector flags. Renaming its namespace inside the
  # library keeps the linker from mixing them with a caller's.
  target_compile_definitions(${target} PRIVATE FREQTRACK_BUILDING Eigen=freqtrack_eigen EIGEN_MPL2_ONLY)
  if(NOT BUILD_SHARED_LIBS)
    target_compile_definitions(${target} PUBLIC FREQTRACK_STATIC)
  endif()
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-field-initializers -fno-math-errno -ffp-contract=fast)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

set(kernels background_law cisoid_law lattice_chain spline spread_law viterbi walk_chain)
list(TRANSFORM kernels REPLACE "(.+)" "cpp/src/kernels/\\1.cpp")
set(sources
  c_interface fit likelihood periodogram stream track
  background/clutter_survey background/covariance background/gate_cleaner background/local_clutter
  background/misfit background/noise_floor background/survey background/tiles
  chain/log_chain chain/state_grid chain/steps
  echo/clutter echo/local_width
  field/beliefs field/field_errors field/field_refiner field/field_system field/field_tracker
  field/adaptive_smoother field/readings field/slants field/window
  field/field_folds field/outline field/regions field/unwrap_field
  fit/axis_fit fit/descent fit/evidence fit/moments fit/off_grid fit/quasi_newton fit/sample fit/smooth_variance
  fit/echo_search fit/flow_gates fit/pulse_axis fit/regimes fit/tones
  fold/envelope fold/fold_choice
  kernels/dispatch
  line/assessor line/banded line/estimator line/line_anchor line/line_tracker line/refiner line/unwrap
  line/echo_finder line/line_folds line/moment_meter line/run_tracker
  support/checks support/missing_pulses support/team)
list(TRANSFORM sources REPLACE "(.+)" "cpp/src/\\1.cpp")

add_library(freqtrack ${sources} ${kernels})
add_library(freqtrack::freqtrack ALIAS freqtrack)
freqtrack_configure(freqtrack)
target_compile_definitions(freqtrack PRIVATE FREQTRACK_VERSION="${PROJECT_VERSION}")
target_link_libraries(freqtrack PUBLIC Eigen3::Eigen PRIVATE Threads::Threads)
set_target_properties(freqtrack PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" FREQTRACK_X86_64)
if(FREQTRACK_X86_64)
  add_library(freqtrack_avx2 OBJECT ${kernels})
  freqtrack_configure(freqtrack_avx2)
  target_compile_definitions(freqtrack_avx2 PRIVATE FREQTRACK_TARGET_AVX2)
  target_compile_definitions(freqtrack PRIVATE FREQTRACK_HAS_AVX2)
  target_sources(freqtrack PRIVATE $<TARGET_OBJECTS:freqtrack_avx2>)
endif()

if(BUILD_SHARED_LIBS AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_link_options(freqtrack PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
elseif(NOT BUILD_SHARED_LIBS)
  # A project of C alone links with the C driver, which does not know the C++ runtime.
  set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
  list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
  target_link_libraries(freqtrack INTERFACE "$<$<LINK_LANGUAGE:C>:${runtime}>")
endif()

if(FREQTRACK_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS cpp/bindings/core.cpp)
  target_link_libraries(_core PRIVATE freqtrack)
  install(TARGETS _core DESTINATION freqtrack)
else()
  include(cmake/install.cmake)
endif()

if(FREQTRACK_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
if(FREQTRACK_BENCH)
  add_subdirectory(bench/cpp)
endif()
