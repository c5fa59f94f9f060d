foreach(name allocation c_interface numerics threads tracking)
  add_executable(test_${name} test_${name}.cpp)
  target_link_libraries(test_${name} PRIVATE freqtrack Threads::Threads)
  target_compile_options(test_${name} PRIVATE -Wall -Wextra -Wno-missing-field-initializers)
  add_test(NAME ${name} COMMAND test_${name})
  add_test(NAME ${name}_baseline COMMAND test_${name})
  set_tests_properties(${name}_baseline PROPERTIES ENVIRONMENT FREQTRACK_ISA=baseline)
endforeach()

# It reaches behind the public headers, so it needs the static library.
target_include_directories(test_numerics PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
