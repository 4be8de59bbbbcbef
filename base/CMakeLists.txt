add_layer(base)
target_link_libraries(topowatch_base PUBLIC Threads::Threads
                      PRIVATE Boost::headers Iconv::Iconv OpenSSL::Crypto spdlog::spdlog)
