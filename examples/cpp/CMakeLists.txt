cmake_minimum_required(VERSION 3.21)
project(freqtrack_cpp_example LANGUAGES CXX)

# -DFREQTRACK_SOURCE=path builds the library along with the program.
if(FREQTRACK_SOURCE)
  add_subdirectory(${FREQTRACK_SOURCE} freqtrack)
else()
  find_package(freqtrack REQUIRED)
endif()

add_executable(vessel vessel.cpp)
target_link_libraries(vessel PRIVATE freqtrack::freqtrack)

enable_testing()
add_test(NAME vessel COMMAND vessel)
