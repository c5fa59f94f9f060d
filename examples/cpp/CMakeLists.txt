cmake_minimum_required(VERSION 3.21)
project(freqtrack_cpp_example LANGUAGES CXX)

# -DFREQTRACK_SOURCE=path builds the library along with the program.
if(FREQTRACK_SOURCE)
  add_subdirectory(${FREQTRACK_SOURCE} freqtrack)
else()
  find_package(freqtrack REQUIRED)
endif()

enable_testing()
foreach(name vessel scanner)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE freqtrack::freqtrack)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
