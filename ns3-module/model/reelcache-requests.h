// How the library is told which content an Interest asks for, whatever its selectors and its digest.

#ifndef REELCACHE_REQUESTS_H
#define REELCACHE_REQUESTS_H

#include "reelcache-compat.h"

namespace ns3::reelcache
{

inline bool
HasDigest(const Name& name)
{
    return !name.empty() && name[-1].isImplicitSha256Digest();
}

/// Whether the Data for an Interest may have another name than the Interest.
inline bool
IsInexact(const Interest& interest)
{
    return interest.getCanBePrefix() || HasDigest(interest.getName());
}

/// The name under which an Interest is counted and its Data is cached: its own, without an implicit digest.
class RequestName
{
  public:
    explicit RequestName(const Interest& interest);

    const Name& Get() const
    {
        return m_shortened ? *m_shortened : m_name;
    }

    /// The library's key for that name.
    uint64_t GetKey() const
    {
        return m_key;
    }

    /// A number for the Interest's PIT entry, which is the same at every node.
    uint64_t GetEntry() const
    {
        return m_entry;
    }

  private:
    const Name& m_name;
    Optional<Name> m_shortened;
    uint64_t m_key;
    uint64_t m_entry;
};

/// The pending Interest with the longest name among those that Data satisfies, or null if nobody waits for
/// it.
const Interest* InterestFor(::nfd::Forwarder& forwarder, const Data& data);

/// Whether the program's strategy for an Interest sends it to one producer only, as best-route does.
bool TakesOnePath(::nfd::Forwarder& forwarder, const Interest& interest);

} // namespace ns3::reelcache

#endif
