cmake_minimum_required(VERSION 3.21)
project(freqtrack VERSION 0.3.0 LANGUAGES CXX)

option(FREQTRACK_PYTHON "Build the Python extension" OFF)
option(FREQTRACK_TESTS "Build the C++ tests" OFF)
option(FREQTRACK_BENCH "Build the C++ benchmarks" OFF)
option(FREQTRACK_UNITY "Compile each folder as one file, which halves a full build" ON)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "freqtrack's kernels use the vector extension of GCC and Clang; build with g++ or clang++ (on Windows, with -G Ninja)")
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
  if(MINGW)
    target_compile_options(${target} PRIVATE -Wa,-mbig-obj)
  endif()
  # GCC raises these falsely, in unity builds and on an empty std::optional inside a variant.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage -Wno-maybe-uninitialized>)
  target_precompile_headers(${target} PRIVATE cpp/src/support/precompiled.hpp)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON
    UNITY_BUILD ${FREQTRACK_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS cpp/src/*/*.cpp)
# A kernel is compiled once more for each further instruction set: see cpp/src/simd/target.hpp.
foreach(source ${sources})
  file(STRINGS ${source} switches REGEX "^FREQTRACK_TARGET_BEGIN")
  if(switches)
    list(APPEND kernels ${source})
  endif()
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME stage)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${stage})
endforeach()

add_library(freqtrack ${sources})
add_library(freqtrack::freqtrack ALIAS freqtrack)
freqtrack_configure(freqtrack)
target_compile_definitions(freqtrack PRIVATE FREQTRACK_VERSION="${PROJECT_VERSION}")
target_link_libraries(freqtrack PUBLIC $<BUILD_INTERFACE:Eigen3::Eigen> PRIVATE Threads::Threads)
set_target_properties(freqtrack PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" FREQTRACK_X86_64)
if(FREQTRACK_X86_64)
  function(freqtrack_add_kernels set)
    add_library(freqtrack_${set} OBJECT ${ARGN})
    freqtrack_configure(freqtrack_${set})
    string(TOUPPER ${set} name)
    target_compile_definitions(freqtrack_${set} PRIVATE FREQTRACK_TARGET_${name})
    # GCC 12 takes the undefined operands of its own intrinsics for a mistake (its bug 105593).
    target_compile_options(freqtrack_${set} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized>)
    if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
      # GCC spills AVX vectors as if Windows' stack were aligned for them (its bug 54412).
      target_compile_options(freqtrack_${set} PRIVATE -Wa,-muse-unaligned-vector-move)
    endif()
    target_sources(freqtrack PRIVATE $<TARGET_OBJECTS:freqtrack_${set}>)
  endfunction()
  freqtrack_add_kernels(avx2 ${kernels})
  # The narrow kernels stop there: see cpp/src/simd/instruction_set.hpp.
  list(FILTER kernels EXCLUDE REGEX "/(banded_kernel|flow_chain|viterbi|walk_chain)\\.cpp$")
  freqtrack_add_kernels(avx512 ${kernels})
  target_compile_definitions(freqtrack PRIVATE FREQTRACK_HAS_AVX)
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
  include(cmake/python.cmake)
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
