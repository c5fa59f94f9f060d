# The extension module. tools/package builds it for a Python that cannot run here, and so names
# that one's folder and the module's suffix.
set(FREQTRACK_TARGET_PYTHON "" CACHE PATH "Another platform's Python, as conda-forge installs it")
set(FREQTRACK_MODULE_SUFFIX "" CACHE STRING "Such as .cpython-311-darwin.so")

if(FREQTRACK_TARGET_PYTHON)
  set(PYBIND11_NOPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  add_library(_core SHARED cpp/bindings/core.cpp)
  file(GLOB python_headers ${FREQTRACK_TARGET_PYTHON}/include/python3*)
  file(GLOB python_dll ${FREQTRACK_TARGET_PYTHON}/libs/python3??.lib)  # Only Windows links to Python.
  target_include_directories(_core SYSTEM PRIVATE ${python_headers} ${FREQTRACK_TARGET_PYTHON}/include)
  target_link_libraries(_core PRIVATE pybind11::headers ${python_dll})
  target_link_options(_core PRIVATE $<$<PLATFORM_ID:Darwin>:LINKER:-undefined,dynamic_lookup>)
  set_target_properties(_core PROPERTIES
    PREFIX "" SUFFIX ${FREQTRACK_MODULE_SUFFIX} CXX_VISIBILITY_PRESET hidden)
else()
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS cpp/bindings/core.cpp)
endif()

target_include_directories(_core PRIVATE cpp/src)
target_compile_options(_core PRIVATE -O1)  # It only converts arguments.
target_link_libraries(_core PRIVATE freqtrack)
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_link_options(_core PRIVATE -static)  # Python does not bring GCC's run-time libraries.
endif()
if(FREQTRACK_TARGET_PYTHON)
  install(FILES $<TARGET_FILE:_core> DESTINATION freqtrack)  # Without the import library.
else()
  install(TARGETS _core DESTINATION freqtrack)
endif()
