add_layer(base)
target_link_libraries(topowatch_base PUBLIC Threads::Threads
                      PRIVATE Boost::headers ICU::i18n ICU::uc OpenSSL::Crypto spdlog::spdlog)
