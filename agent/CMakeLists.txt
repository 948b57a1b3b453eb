# SPDX-License-Identifier: Apache-2.0
add_layer(net USES common)
add_layer(topology USES net yang)
# The C library and the kernel have headers for the same things, which clash in one unit.
add_layer(host USES net ALONE bystanders.cpp prober.cpp)
add_layer(intent USES host topology)
add_layer(routing USES host loader)
add_layer(isis USES intent)
add_layer(compile USES isis routing)
add_layer(offline USES compile)
add_layer(store USES compile)
add_layer(state USES store)
add_layer(runtime USES state)
add_layer(observe USES runtime)
add_layer(api USES observe)
add_layer(daemon USES api offline)

target_link_libraries(srv6_topology PRIVATE Boost::headers)
target_link_libraries(srv6_host PRIVATE PkgConfig::MNL)
target_link_libraries(srv6_observe PRIVATE PkgConfig::PROMETHEUS)
target_link_libraries(srv6_api PUBLIC Boost::headers)
# Beast 1.74 asserts on a last chunk that arrives in pieces, which it parses well.
target_compile_definitions(srv6_api PUBLIC BOOST_DISABLE_ASSERTS)
target_link_libraries(srv6_daemon PRIVATE OpenSSL::SSL PkgConfig::BROTLI PkgConfig::SYSTEMD ZLIB::ZLIB)

add_executable(srv6d daemon/main.cpp)
target_link_libraries(srv6d PRIVATE srv6_daemon srv6_manual)
