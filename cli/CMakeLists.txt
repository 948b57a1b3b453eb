file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(srv6ctl ${sources})
target_link_libraries(srv6ctl PRIVATE srv6_agent CLI11::CLI11 PkgConfig::HTTPLIB yaml-cpp)
install(TARGETS srv6ctl)
