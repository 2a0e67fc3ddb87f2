// How an error ends a simulation: with one message, and the exit code of the `reelcache` command.

#ifndef REELCACHE_STATUS_H
#define REELCACHE_STATUS_H

#include "reelcache.h"

#include <string>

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

} // namespace ns3::reelcache

#endif
