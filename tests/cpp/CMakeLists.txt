foreach(name allocation c_interface chains flow numerics signal threads tracking)
  add_executable(test_${name} test_${name}.cpp)
  target_link_libraries(test_${name} PRIVATE freqtrack Threads::Threads)
  target_compile_options(test_${name} PRIVATE -Wall -Wextra -Wno-missing-field-initializers -O1)
  add_test(NAME ${name} COMMAND test_${name})
  add_test(NAME ${name}_baseline COMMAND test_${name})
  set_tests_properties(${name}_baseline PROPERTIES ENVIRONMENT FREQTRACK_ISA=baseline)
endforeach()

# These reach behind the public headers, so they need the static library.
foreach(name chains flow numerics signal)
  target_compile_definitions(test_${name} PRIVATE Eigen=freqtrack_eigen)
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
endforeach()

target_compile_options(test_numerics PRIVATE -O0)  # Its dense algebra is slow to optimize.

# Release 0.1's programs. The one in C is built against the header of that release.
enable_language(C)
set(frozen ${PROJECT_SOURCE_DIR}/tests/release_0_1)
foreach(source ray.c vessel.cpp manual.cpp)
  cmake_path(GET source STEM name)
  add_executable(release_${name} ${frozen}/${source})
  target_link_libraries(release_${name} PRIVATE freqtrack $<$<BOOL:${UNIX}>:m>)
  add_test(NAME release_${name} COMMAND release_${name})
endforeach()
target_include_directories(release_ray BEFORE PRIVATE ${frozen}/include)
set_tests_properties(release_manual PROPERTIES PASS_REGULAR_EXPRESSION "last gate: 1.27")
