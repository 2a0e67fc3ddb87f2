#include "reelcache-status.h"

#include <cstdio>
#include <cstdlib>
#include <iostream>

namespace ns3::reelcache
{

namespace
{

[[noreturn]] void
Exit(const std::string& message, int code)
{
    std::cout.flush();
    std::fflush(nullptr);
    std::cerr << "error: " << message << std::endl;
    // ndnSIM's static destructors do not expect a simulation that is still under way.
    std::_Exit(code);
}

const bool g_libraryMatches = [] {
    if (reelcache_abi_version() != REELCACHE_ABI_VERSION)
    {
        Exit("the ns-3 module and libreelcache are of different releases; build both again", 1);
    }
    return true;
}();

} // namespace

void
Refuse(const std::string& message)
{
    Exit(message, 2);
}

void
Fail(reelcache_Status status)
{
    bool badInput = status == REELCACHE_STATUS_BAD_INPUT || status == REELCACHE_STATUS_INVALID_UTF8;
    Exit(reelcache_last_error(), badInput ? 2 : 1);
}

} // namespace ns3::reelcache
