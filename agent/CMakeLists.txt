file(GLOB sources CONFIGURE_DEPENDS *.cpp api/*.cpp compile/*.cpp fleet/*.cpp host/*.cpp intent/*.cpp isis/*.cpp
  net/*.cpp observe/*.cpp routing/*.cpp state/*.cpp store/*.cpp topology/*.cpp)
add_library(srv6_agent STATIC ${sources})
target_link_libraries(srv6_agent PUBLIC srv6_loader srv6_yang nlohmann_json::nlohmann_json Threads::Threads
  PRIVATE Boost::headers PkgConfig::MNL PkgConfig::PROMETHEUS spdlog::spdlog)
# The C library and the kernel have headers for the same things, which clash.
set_source_files_properties(host/bystanders.cpp host/prober.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

file(GLOB daemon_sources CONFIGURE_DEPENDS daemon/*.cpp)
add_executable(srv6d ${daemon_sources})
target_link_libraries(srv6d PRIVATE srv6_agent srv6_manual OpenSSL::SSL PkgConfig::HTTPLIB PkgConfig::SYSTEMD)
