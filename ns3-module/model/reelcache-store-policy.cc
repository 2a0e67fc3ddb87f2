#include "reelcache-store-policy.h"

#include "reelcache-requests.h"
#include "reelcache-simulation.h"
#include "reelcache-video-names.h"

#include "ns3/boolean.h"

namespace ns3::reelcache
{

namespace
{

/// NFD's limit on packets while the capacity is in bytes.
constexpr size_t UNLIMITED = std::numeric_limits<size_t>::max();

#ifdef NS3_ASSERT_ENABLE
constexpr bool IS_DEBUG_BUILD = true;
#else
constexpr bool IS_DEBUG_BUILD = false;
#endif

GlobalValue g_checkStores("ReelCheckStores",
                          "Check that each Content Store holds what its policy's index does, within its size",
                          BooleanValue(IS_DEBUG_BUILD), MakeBooleanChecker());

} // namespace

/// Its type is of C++17, so the header cannot name it.
struct StorePolicy::Unused
{
    decltype(m_entries)::node_type node;
};

void
ReplacePolicy(::nfd::Cs& store, std::unique_ptr<::nfd::cs::Policy> policy, size_t limit)
{
    store.erase(Name(), UNLIMITED, [](size_t) {});
    store.setPolicy(std::move(policy));
    store.setLimit(limit);
}

StoreSize
StorePolicy::SizeFor(Ptr<Node> node, const std::string& size)
{
    const auto& store = RequireForwarder(node).getCs();
    const auto* present = Of(node);
    StoreSize found{present ? present->m_capacity : store.getLimit(), present && present->m_countsBytes};
    if (!size.empty())
    {
        Check(reelcache_parse_cache_size(size.c_str(), &found.capacity, &found.countsBytes));
    }
    return found;
}

void
StorePolicy::Install(Ptr<Node> node, const std::string& policy, const std::string& size)
{
    StoreSize found = SizeFor(node, size);
    Install(node, policy, MakePolicyIndex(policy, node, found), found);
}

void
StorePolicy::Install(Ptr<Node> node, const std::string& name, std::unique_ptr<StoreIndex> index,
                     StoreSize size)
{
    auto& store = RequireForwarder(node).getCs();
    // The old policy must let go of each packet, or the timers of priority_fifo would outlive it.
    for (auto entry = store.begin(); entry != store.end(); ++entry)
    {
        store.getPolicy()->beforeErase(entry);
    }
    auto* self = new StorePolicy(node, name, std::move(index), size);
    store.setPolicy(std::unique_ptr<Policy>(self));
    store.setLimit(size.countsBytes && size.capacity > 0 ? UNLIMITED : size.capacity);
    self->Adopt();
}

StorePolicy*
StorePolicy::Of(Ptr<Node> node)
{
    auto* forwarder = ForwarderOf(node);
    return forwarder ? dynamic_cast<StorePolicy*>(forwarder->getCs().getPolicy()) : nullptr;
}

StorePolicy::StorePolicy(Ptr<Node> node, const std::string& name, std::unique_ptr<StoreIndex> index,
                         StoreSize size)
    : Policy("reelcache:" + name), m_node(PeekPointer(node)), m_monitor(PeekPointer(CacheMonitor::Of(node))),
      m_index(std::move(index)), m_capacity(size.capacity), m_countsBytes(size.countsBytes),
      m_unused(std::make_unique<Unused>())
{
    if (m_index->NeedsPassage())
    {
        m_paths = DeliveryPaths::Acquire();
    }
    if (IsOn(g_checkStores))
    {
        m_untilCheck = 0;
    }
    m_afterMiss = ForwarderOf(node)->afterCsMiss.connect([this](const Interest& interest) {
        m_seesInexact = m_seesInexact || (IsInexact(interest) && IsContent(interest.getName()));
    });
    m_afterHit = ForwarderOf(node)->afterCsHit.connect([this](const Interest& interest, const Data& data) {
        if (auto paths = DeliveryPaths::Current())
        {
            paths->Begin(m_node, interest, data);
        }
    });
    m_beforeSatisfy = ForwarderOf(node)->beforeSatisfyInterest.connect(
        [this](const ::nfd::pit::Entry& entry, const Face&, const Data& data) { EndFlood(entry, data); });
}

StorePolicy::~StorePolicy() = default;

/// NFD forgets the nonce of a satisfied Interest, and counts on the cached Data to stop a copy that is still
/// circling. If the policy has declined the Data, a flood would go round the network for ever.
void
StorePolicy::EndFlood(const ::nfd::pit::Entry& entry, const Data& data)
{
    if (entry.getOutRecords().size() > 1 && IsCache() && m_entries.count(KeyOf(data.getName())) == 0 &&
        m_entries.count(KeyOf(entry.getName())) == 0)
    {
        for (const auto& record : entry.getOutRecords())
        {
            ForwarderOf(m_node)->getDeadNonceList().add(entry.getName(), record.getLastNonce());
        }
    }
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

bool
StorePolicy::IsCache() const
{
    return m_capacity > (m_countsBytes ? 0 : 1);
}

reelcache_Passage
StorePolicy::Alone() const
{
    return {1, 1, m_capacity, true, true};
}

std::shared_ptr<const Data>
StorePolicy::Peek(uint64_t key) const
{
    return m_entries.at(key)->getData().shared_from_this();
}

std::vector<Name>
StorePolicy::ListIndex() const
{
    reelcache_Keys held = m_index->List();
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
    for (auto next = getCs()->begin(); next != getCs()->end();)
    {
        EntryRef entry = next++;
        if (IsManagement(entry->getName()))
        {
            emitSignal(beforeEvict, entry);
        }
        else
        {
            Offer(entry, FreeKeyFor(entry->getName()), entry->getName(), Alone());
        }
    }
}

void
StorePolicy::doAfterInsert(EntryRef entry)
{
    if (ControlPrefix().isPrefixOf(entry->getName()))
    {
        emitSignal(beforeEvict, entry);
        return;
    }
    const bool isAsked = !entry->isUnsolicited() && !IsManagement(entry->getName());
    const Interest* asked =
        isAsked && m_seesInexact ? InterestFor(*ForwarderOf(m_node), entry->getData()) : nullptr;
    const bool byDigest = asked && HasDigest(asked->getName());
    // A copy, since the entry may leave the store before the name has been used.
    const Name name = asked && !byDigest ? asked->getName() : entry->getName();
    // A request by digest tells nothing of the other packets of that name, so they stay.
    if (const uint64_t key = KeyOf(name); isAsked && !byDigest && m_entries.count(key) > 0)
    {
        Supersede(entry, key, name);
    }
    else
    {
        const uint64_t free = FreeKeyFor(name);
        // A miss is counted only now, so that Interests that were merged count once.
        if (isAsked)
        {
            m_index->CountRequest(free);
        }
        Offer(entry, free, name, PassageOf(entry));
    }
    Verify();
}

void
StorePolicy::Supersede(EntryRef entry, uint64_t key, const Name& name)
{
    const EntryRef old = m_entries.at(key);
    const bool hasOwnName = old->getName() != entry->getName() && old->getName() != name;
    m_entries.erase(key);
    m_aliases.erase(&*old);
    m_index->Renew(key);
    Offer(entry, key, name, PassageOf(entry));
    // An older version with a name of its own can still be asked for by that name.
    hasOwnName ? Offer(old, FreeKeyFor(old->getName()), old->getName(), Alone()) : Erase(old);
}

/// A packet that is held has come again. If nobody waits for it, that is no request. Otherwise the copy had
/// gone stale, and the packet is its own new version.
void
StorePolicy::doAfterRefresh(EntryRef entry)
{
    if (const Interest* asked = InterestFor(*ForwarderOf(m_node), entry->getData()))
    {
        const uint64_t key = HeldKeyOf(entry);
        const Name name = m_aliases.count(&*entry) > 0 ? RequestName(*asked).Get() : entry->getName();
        m_entries.erase(key);
        m_index->Renew(key);
        Offer(entry, key, name, PassageOf(entry));
        Verify();
    }
}

reelcache_Passage
StorePolicy::PassageOf(EntryRef entry)
{
    auto paths = DeliveryPaths::Current();
    return paths && IsCache() ? paths->Pass(m_node, entry->getData()) : Alone();
}

void
StorePolicy::doBeforeErase(EntryRef entry)
{
    const uint64_t key = HeldKeyOf(entry);
    m_entries.erase(key);
    m_aliases.erase(&*entry);
    m_index->Remove(key);
}

void
StorePolicy::doBeforeUse(EntryRef entry)
{
    m_index->CountRequest(HeldKeyOf(entry));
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
    Evict(m_index->Resize(m_capacity));
}

/// A name keeps its key after eviction, for the rules that remember. Packets of one name with
/// different content are separate entries in NFD, and take the keys that follow.
uint64_t
StorePolicy::FreeKeyFor(const Name& name) const
{
    uint64_t key = KeyOf(name);
    while (m_entries.count(key) > 0)
    {
        ++key;
    }
    return key;
}

uint64_t
StorePolicy::HeldKeyOf(EntryRef entry) const
{
    if (const auto alias = m_aliases.find(&*entry); alias != m_aliases.end())
    {
        return alias->second;
    }
    for (uint64_t key = KeyOf(entry->getName());; ++key)
    {
        if (auto found = m_entries.find(key); found != m_entries.end() && found->second == entry)
        {
            return key;
        }
    }
}

void
StorePolicy::Offer(EntryRef entry, uint64_t key, const Name& name, const reelcache_Passage& passage)
{
    const reelcache_Offer offer = m_index->Offer(key, name, entry->getData(), passage);
    // A scheme may have discarded other packets although it has not kept this one.
    Evict(offer.evicted);
    if (!offer.stored)
    {
        Erase(entry);
        return;
    }
    if (name.size() != entry->getName().size())
    {
        m_aliases[&*entry] = key;
    }
    if (auto& node = m_unused->node)
    {
        node.key() = key;
        node.mapped() = entry;
        m_entries.insert(std::exchange(node, {}));
    }
    else
    {
        m_entries.emplace(key, entry);
    }
}

void
StorePolicy::Erase(EntryRef entry)
{
    m_aliases.erase(&*entry);
    emitSignal(beforeEvict, entry);
}

/// A whole comparison follows as many packets as the store holds, so that each costs a constant time.
void
StorePolicy::Verify()
{
    if (!m_untilCheck || (*m_untilCheck)-- > 0)
    {
        return;
    }
    const auto limit = m_index->GetSettledLimit(m_capacity);
    m_untilCheck = limit ? m_entries.size() : 0;
    if (!limit)
    {
        return;
    }
    const reelcache_Keys held = m_index->List();
    bool agrees = held.count == m_entries.size() && held.count == getCs()->size();
    uint64_t used = 0;
    for (size_t i = 0; agrees && i < held.count; ++i)
    {
        const auto found = m_entries.find(held.keys[i]);
        agrees = found != m_entries.end();
        used += agrees && m_countsBytes ? found->second->getData().wireEncode().size() : 1;
    }
    NS_ABORT_MSG_IF(!agrees || used > *limit, "the Content Store of node "
                                                  << m_node->GetId() << " has " << getCs()->size()
                                                  << " packets and its index " << held.count << "; they take "
                                                  << used << " of " << *limit);
}

void
StorePolicy::Evict(const reelcache_Keys& keys)
{
    for (size_t i = 0; i < keys.count; ++i)
    {
        auto held = m_entries.extract(keys.keys[i]);
        // The scenario may have erased it before a scheme's eviction was carried out.
        if (!held)
        {
            continue;
        }
        EntryRef entry = held.mapped();
        m_unused->node = std::move(held);
        m_monitor->NotifyEviction(entry->getName());
        Erase(entry);
    }
}

} // namespace ns3::reelcache
