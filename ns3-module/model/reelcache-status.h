// How an error ends a simulation: with one message, and the exit code of the `reelcache` command.

#ifndef REELCACHE_STATUS_H
#define REELCACHE_STATUS_H

#include "reelcache.h"

#include <string>
#include <tuple>
#include <vector>

namespace ns3::reelcache
{

/// Ends the process with exit code 2, for a mistake that the user can mend.
[[noreturn]] void Refuse(const std::string& message);

/// Ends the process with the library's last message.
[[noreturn]] void Fail(reelcache_Status status);

/// Ends the process if a call of the library failed.
inline void
Check(reelcache_Status status)
{
    if (status != REELCACHE_STATUS_OK)
    {
        Fail(status);
    }
}

/// Calls a function of the library whose last parameter takes its result, and gives that.
template <typename... Parameters, typename... Arguments>
auto
Get(reelcache_Status (*function)(Parameters...), Arguments... arguments)
{
    std::remove_pointer_t<std::tuple_element_t<sizeof...(Arguments), std::tuple<Parameters...>>> result{};
    Check(function(arguments..., &result));
    return result;
}

/// Strings as the library takes a list of them. The pointers lead into `strings`.
inline std::vector<const char*>
Pointers(const std::vector<std::string>& strings)
{
    std::vector<const char*> pointers;
    for (const auto& text : strings)
    {
        pointers.push_back(text.c_str());
    }
    return pointers;
}

} // namespace ns3::reelcache

#endif
