#include "reelcache-store-policy.h"

#include "ns3/rng-seed-manager.h"

#include <string_view>

namespace ns3::reelcache
{

namespace
{

/// NFD's limit on packets while the capacity is in bytes.
constexpr size_t UNLIMITED = std::numeric_limits<size_t>::max();

/// Follows RngSeed and RngRun, but takes no ns-3 stream: that would shift the scenario's own draws.
uint64_t
SeedFor(Ptr<Node> node)
{
    constexpr uint64_t spread = 0x9e3779b97f4a7c15;
    return (RngSeedManager::GetSeed() * spread + RngSeedManager::GetRun()) * spread + node->GetId();
}

} // namespace

void
StorePolicy::Install(Ptr<Node> node, const std::string& policy, const std::string& size)
{
    auto& store = RequireForwarder(node).getCs();
    const auto* present = Of(node);
    uint64_t capacity = present ? present->m_capacity : store.getLimit();
    bool countsBytes = present && present->m_countsBytes;
    if (!size.empty())
    {
        Check(reelcache_parse_cache_size(size.c_str(), &capacity, &countsBytes));
    }
    auto* self = new StorePolicy(node, policy, capacity, countsBytes);
    store.setPolicy(std::unique_ptr<Policy>(self));
    store.setLimit(countsBytes && capacity > 0 ? UNLIMITED : capacity);
    self->Adopt();
}

StorePolicy*
StorePolicy::Of(Ptr<Node> node)
{
    auto* forwarder = ForwarderOf(node);
    return forwarder ? dynamic_cast<StorePolicy*>(forwarder->getCs().getPolicy()) : nullptr;
}

StorePolicy::StorePolicy(Ptr<Node> node, const std::string& policy, uint64_t capacity, bool countsBytes)
    : Policy("reelcache:" + policy), m_node(PeekPointer(node)),
      m_monitor(PeekPointer(CacheMonitor::Of(node))), m_capacity(capacity), m_countsBytes(countsBytes)
{
    reelcache_Cache* cache = nullptr;
    Check(reelcache_cache_new(policy.c_str(), capacity, SeedFor(node), &cache));
    m_cache.reset(cache);

    bool needsPassage = false;
    Check(reelcache_cache_needs_passage(cache, &needsPassage));
    if (needsPassage)
    {
        m_paths = DeliveryPaths::Acquire();
    }
    m_afterHit = ForwarderOf(node)->afterCsHit.connect([this](const Interest& interest, const Data& data) {
        if (auto paths = DeliveryPaths::Current())
        {
            paths->Begin(m_node, interest, data);
        }
    });
}

uint64_t
StorePolicy::GetCapacity() const
{
    return m_capacity;
}

bool
StorePolicy::CountsBytes() const
{
    return m_countsBytes;
}

std::vector<Name>
StorePolicy::ListIndex() const
{
    reelcache_Keys held;
    Check(reelcache_cache_keys(m_cache.get(), &held));
    std::vector<Name> names;
    for (size_t i = 0; i < held.count; ++i)
    {
        names.push_back(m_entries.at(held.keys[i])->getName());
    }
    return names;
}

void
StorePolicy::Adopt()
{
    m_installed = true;
    const reelcache_Passage alone{1, 1, m_capacity, true, true};
    for (auto next = getCs()->begin(); next != getCs()->end();)
    {
        EntryRef entry = next++;
        if (IsManagement(entry->getName()))
        {
            emitSignal(beforeEvict, entry);
        }
        else
        {
            Offer(entry, FreeKeyFor(entry->getName()), alone);
        }
    }
}

void
StorePolicy::doAfterInsert(EntryRef entry)
{
    uint64_t key = FreeKeyFor(entry->getName());
    // An Interest may name only a prefix, so a miss is counted now that the full name is known.
    if (!entry->isUnsolicited() && !IsManagement(entry->getName()))
    {
        CountRequest(key);
    }
    auto paths = DeliveryPaths::Current();
    Offer(entry, key, paths ? paths->Pass(m_node, entry->getData()) : reelcache_Passage{});
}

void
StorePolicy::doAfterRefresh(EntryRef entry)
{
    CountRequest(m_keys.at(&*entry));
    if (auto paths = DeliveryPaths::Current())
    {
        paths->Pass(m_node, entry->getData());
    }
}

void
StorePolicy::doBeforeErase(EntryRef entry)
{
    uint64_t key = m_keys.extract(&*entry).mapped();
    m_entries.erase(key);
    Check(reelcache_cache_remove(m_cache.get(), key));
}

void
StorePolicy::doBeforeUse(EntryRef entry)
{
    CountRequest(m_keys.at(&*entry));
}

/// NFD calls this only when its limit on packets is set.
void
StorePolicy::evictEntries()
{
    if (!m_installed || (m_countsBytes ? getLimit() == UNLIMITED : getLimit() == m_capacity))
    {
        return;
    }
    if (m_countsBytes)
    {
        Refuse("Cs::setLimit counts packets, but the cache of node " + std::to_string(m_node->GetId()) +
               " is sized in bytes; install it again with CacheHelper to change its size");
    }
    m_capacity = getLimit();
    reelcache_Keys evicted;
    Check(reelcache_cache_resize(m_cache.get(), m_capacity, &evicted));
    Evict(evicted);
}

/// A name keeps its key after eviction, for the rules that remember. Packets of one name with
/// different content are separate entries in NFD, and take the keys that follow.
uint64_t
StorePolicy::FreeKeyFor(const Name& name) const
{
    const auto& wire = name.wireEncode();
    uint64_t key = std::hash<std::string_view>()({reinterpret_cast<const char*>(wire.wire()), wire.size()});
    while (m_entries.count(key) > 0)
    {
        ++key;
    }
    return key;
}

void
StorePolicy::CountRequest(uint64_t key)
{
    bool hit = false;
    Check(reelcache_cache_lookup(m_cache.get(), key, &hit));
}

void
StorePolicy::Offer(EntryRef entry, uint64_t key, const reelcache_Passage& passage)
{
    uint64_t size = m_countsBytes ? entry->getData().wireEncode().size() : 1;
    reelcache_Offer offer;
    Check(reelcache_cache_offer(m_cache.get(), key, size, &passage, &offer));
    if (!offer.stored)
    {
        emitSignal(beforeEvict, entry);
        return;
    }
    m_entries.emplace(key, entry);
    m_keys.emplace(&*entry, key);
    Evict(offer.evicted);
}

void
StorePolicy::Evict(const reelcache_Keys& keys)
{
    for (size_t i = 0; i < keys.count; ++i)
    {
        EntryRef entry = m_entries.extract(keys.keys[i]).mapped();
        m_keys.erase(&*entry);
        m_monitor->NotifyEviction(entry->getName());
        emitSignal(beforeEvict, entry);
    }
}

} // namespace ns3::reelcache
