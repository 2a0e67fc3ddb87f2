#ifndef REELCACHE_STORE_INDEX_H
#define REELCACHE_STORE_INDEX_H

#include "reelcache-compat.h"
#include "reelcache.h"

namespace ns3::reelcache
{

/// The library's side of one of NFD's stores. Lists of keys are lent until the next call.
class StoreIndex
{
  public:
    virtual ~StoreIndex() = default;

    virtual bool NeedsPassage() const = 0;
    virtual void CountRequest(uint64_t key) = 0;
    /// Counts a request that a new version of a held packet has answered.
    virtual void Renew(uint64_t key) = 0;

    /// `name` is the one that the key stands for.
    virtual reelcache_Offer Offer(uint64_t key, const Name& name, const Data& data,
                                  const reelcache_Passage& passage) = 0;
    virtual void Remove(uint64_t key) = 0;

    /// Gives what must leave.
    virtual reelcache_Keys Resize(uint64_t capacity) = 0;
    virtual reelcache_Keys List() = 0;

    /// The room that the index may fill in a store of this capacity. It has none while evictions that it has
    /// ordered are still to be carried out.
    virtual Optional<uint64_t> GetSettledLimit(uint64_t capacity) const
    {
        return capacity;
    }
};

/// A store's capacity, in bytes or in packets.
struct StoreSize
{
    uint64_t capacity;
    bool countsBytes;
};

/// For a cache that decides alone, under a policy such as `sieve+second-hit`.
std::unique_ptr<StoreIndex> MakePolicyIndex(const std::string& policy, Ptr<Node> node, StoreSize size);

/// For a cache that a scheme is in charge of.
std::unique_ptr<StoreIndex> MakeGuestIndex(std::shared_ptr<reelcache_Guest> guest, Ptr<Node> node,
                                           StoreSize size);

} // namespace ns3::reelcache

#endif
