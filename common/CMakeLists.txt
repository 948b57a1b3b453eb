add_library(srv6_common STATIC error.cpp file.cpp text.cpp time.cpp)
target_link_libraries(srv6_common PUBLIC fmt::fmt)
