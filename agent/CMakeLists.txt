file(GLOB sources CONFIGURE_DEPENDS *.cpp api/*.cpp compile/*.cpp host/*.cpp intent/*.cpp
  net/*.cpp state/*.cpp store/*.cpp)
add_library(srv6_agent STATIC ${sources})
target_link_libraries(srv6_agent PUBLIC srv6_loader srv6_yang nlohmann_json::nlohmann_json Threads::Threads
  PRIVATE PkgConfig::MNL)

file(GLOB daemon_sources CONFIGURE_DEPENDS daemon/*.cpp)
add_executable(srv6d ${daemon_sources})
target_link_libraries(srv6d PRIVATE srv6_agent CLI11::CLI11 PkgConfig::HTTPLIB spdlog::spdlog)
install(TARGETS srv6d)
