#include "reelcache-store-index.h"

#include "reelcache-simulation.h"
#include "reelcache-status.h"
#include "reelcache-video-names.h"

#include "ns3/rng-seed-manager.h"

namespace ns3::reelcache
{

namespace
{

/// Follows RngSeed and RngRun, but takes no ns-3 stream: that would shift the scenario's own draws.
uint64_t
SeedFor(Ptr<Node> node)
{
    constexpr uint64_t spread = 0x9e3779b97f4a7c15;
    return (RngSeedManager::GetSeed() * spread + RngSeedManager::GetRun()) * spread + node->GetId();
}

class PolicyIndex : public StoreIndex
{
  public:
    PolicyIndex(const std::string& policy, Ptr<Node> node, StoreSize size)
        : m_cache(Get(reelcache_cache_new, policy.c_str(), size.capacity, SeedFor(node)),
                  reelcache_cache_free),
          m_countsBytes(size.countsBytes)
    {
    }

    bool NeedsPassage() const override
    {
        return Get(reelcache_cache_needs_passage, m_cache.get());
    }

    void CountRequest(uint64_t key) override
    {
        Get(reelcache_cache_lookup, m_cache.get(), key);
    }

    void Renew(uint64_t key) override
    {
        Check(reelcache_cache_renew(m_cache.get(), key));
    }

    reelcache_Offer Offer(uint64_t key, const Name&, const Data& data,
                          const reelcache_Passage& passage) override
    {
        return Get(reelcache_cache_offer, m_cache.get(), key, m_countsBytes ? data.wireEncode().size() : 1,
                   &passage);
    }

    void Remove(uint64_t key) override
    {
        Check(reelcache_cache_remove(m_cache.get(), key));
    }

    reelcache_Keys Resize(uint64_t capacity) override
    {
        return Get(reelcache_cache_resize, m_cache.get(), capacity);
    }

    reelcache_Keys List() override
    {
        return Get(reelcache_cache_keys, m_cache.get());
    }

  private:
    std::unique_ptr<reelcache_Cache, decltype(&reelcache_cache_free)> m_cache;
    bool m_countsBytes;
};

class GuestIndex : public StoreIndex
{
  public:
    GuestIndex(std::shared_ptr<reelcache_Guest> guest, Ptr<Node> node, StoreSize size)
        : m_guest(std::move(guest)), m_node(node->GetId())
    {
        Check(
            reelcache_guest_add_store(m_guest.get(), m_node, size.capacity, size.countsBytes, SeedFor(node)));
    }

    bool NeedsPassage() const override
    {
        return Get(reelcache_guest_needs_passage, m_guest.get());
    }

    void CountRequest(uint64_t key) override
    {
        Check(reelcache_guest_lookup(m_guest.get(), LibraryTime(), m_node, key));
    }

    void Renew(uint64_t key) override
    {
        Check(reelcache_guest_renew(m_guest.get(), m_node, key));
    }

    reelcache_Offer Offer(uint64_t key, const Name& name, const Data& data,
                          const reelcache_Passage& passage) override
    {
        return Get(reelcache_guest_offer_fresh, m_guest.get(), LibraryTime(), m_node, key, WireOf(name),
                   data.wireEncode().size(), data.getFreshnessPeriod().count() / 1e3, &passage);
    }

    Optional<uint64_t> GetSettledLimit(uint64_t) const override
    {
        if (Get(reelcache_guest_next_wake, m_guest.get()) <= LibraryTime())
        {
            return {};
        }
        return Get(reelcache_guest_limit, m_guest.get(), m_node);
    }

    void Remove(uint64_t key) override
    {
        Check(reelcache_guest_remove(m_guest.get(), m_node, key));
    }

    reelcache_Keys Resize(uint64_t capacity) override
    {
        return Get(reelcache_guest_resize, m_guest.get(), m_node, capacity);
    }

    reelcache_Keys List() override
    {
        return Get(reelcache_guest_keys, m_guest.get(), m_node);
    }

  private:
    std::shared_ptr<reelcache_Guest> m_guest;
    uint32_t m_node;
};

} // namespace

std::unique_ptr<StoreIndex>
MakePolicyIndex(const std::string& policy, Ptr<Node> node, StoreSize size)
{
    return std::make_unique<PolicyIndex>(policy, node, size);
}

std::unique_ptr<StoreIndex>
MakeGuestIndex(std::shared_ptr<reelcache_Guest> guest, Ptr<Node> node, StoreSize size)
{
    return std::make_unique<GuestIndex>(std::move(guest), node, size);
}

} // namespace ns3::reelcache
