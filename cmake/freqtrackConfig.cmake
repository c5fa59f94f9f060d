include(CMakeFindDependencyMacro)
find_dependency(Threads)
if(NOT TARGET freqtrack::freqtrack)
  include(${CMAKE_CURRENT_LIST_DIR}/freqtrackTargets.cmake)
endif()

# Only eigen.hpp and freqtrack.hpp need Eigen, so a project of C can do without.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 3.4 QUIET CONFIG PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
endif()
if(TARGET Eigen3::Eigen)
  set_property(TARGET freqtrack::freqtrack APPEND PROPERTY INTERFACE_LINK_LIBRARIES Eigen3::Eigen)
endif()

# The archive for Windows has an import library of the C interface in MSVC's form.
cmake_path(SET freqtrack_for_msvc NORMALIZE ${CMAKE_CURRENT_LIST_DIR}/../../freqtrack.lib)
if(MSVC AND EXISTS ${freqtrack_for_msvc})
  set_target_properties(freqtrack::freqtrack PROPERTIES IMPORTED_IMPLIB_RELEASE ${freqtrack_for_msvc})
endif()
