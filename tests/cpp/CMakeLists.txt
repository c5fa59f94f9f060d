foreach(name allocation c_interface chains flow machine numerics signal threads tracking)
  add_executable(test_${name} test_${name}.cpp)
  target_link_libraries(test_${name} PRIVATE freqtrack Threads::Threads)
  target_compile_options(test_${name} PRIVATE -Wall -Wextra -Wno-missing-field-initializers -O1)
  add_test(NAME ${name} COMMAND test_${name})
  add_test(NAME ${name}_baseline COMMAND test_${name})
  set_tests_properties(${name}_baseline PROPERTIES ENVIRONMENT FREQTRACK_ISA=baseline)
endforeach()

# These reach behind the public headers, so they need the static library.
foreach(name chains flow machine numerics signal)
  target_compile_definitions(test_${name} PRIVATE Eigen=freqtrack_eigen)
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
endforeach()

target_compile_options(test_numerics PRIVATE -O0)  # Its dense algebra is slow to optimize.

# Earlier releases' programs. Those in C are built against the header of their own release.
enable_language(C)
file(GLOB programs RELATIVE ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/tests/release_*/*.c*)
foreach(program ${programs})
  string(MAKE_C_IDENTIFIER ${program} name)
  cmake_path(GET program PARENT_PATH release)
  add_executable(${name} ../${program})
  target_link_libraries(${name} PRIVATE freqtrack $<$<BOOL:${UNIX}>:m>)
  target_compile_options(${name} PRIVATE -O0)
  if(program MATCHES "\\.c$")
    target_include_directories(${name} BEFORE PRIVATE ../${release}/include)
  endif()
  add_test(NAME ${name} COMMAND ${name})
endforeach()
set_tests_properties(release_0_1_manual_cpp PROPERTIES PASS_REGULAR_EXPRESSION "last gate: 1.27")
