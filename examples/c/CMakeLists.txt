cmake_minimum_required(VERSION 3.21)
project(freqtrack_c_example LANGUAGES C)

find_package(freqtrack REQUIRED)

add_executable(ray ray.c)
target_link_libraries(ray PRIVATE freqtrack::freqtrack $<$<NOT:$<PLATFORM_ID:Windows>>:m>)

enable_testing()
add_test(NAME ray COMMAND ray)
