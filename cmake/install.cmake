include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(config_directory ${CMAKE_INSTALL_LIBDIR}/cmake/freqtrack)
install(TARGETS freqtrack EXPORT freqtrack INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/freqtrack TYPE INCLUDE)
install(DIRECTORY licenses/ DESTINATION ${CMAKE_INSTALL_DATADIR}/licenses/freqtrack)
install(EXPORT freqtrack NAMESPACE freqtrack:: FILE freqtrackTargets.cmake DESTINATION ${config_directory})
write_basic_package_version_file(freqtrackConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/freqtrackConfig.cmake ${PROJECT_BINARY_DIR}/freqtrackConfigVersion.cmake
        DESTINATION ${config_directory})
