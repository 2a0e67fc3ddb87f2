#ifndef REELCACHE_STORE_POLICY_H
#define REELCACHE_STORE_POLICY_H

#include "reelcache-cache-monitor.h"
#include "reelcache-delivery-path.h"
#include "reelcache-status.h"
#include "reelcache-store-index.h"

#include <unordered_map>

namespace ns3::reelcache
{

/**
 * A policy for NFD's own content store, decided by the library. NFD still keeps the packets and
 * matches Interests to them, so freshness and prefix matching are untouched.
 *
 * The library knows a packet by the name of the Interest that brought it. So a request with CanBePrefix finds
 * its counts, and a new version of the content takes over the old one's place.
 */
class StorePolicy : public ::nfd::cs::Policy
{
  public:
    /// Replaces the node's policy. `size` is packets, bytes with a unit, or empty for the present limit.
    static void Install(Ptr<Node> node, const std::string& policy, const std::string& size);

    /// The same, with an index that was made for this size.
    static void Install(Ptr<Node> node, const std::string& name, std::unique_ptr<StoreIndex> index,
                        StoreSize size);

    /// The size that `size` stands for, as Install reads it.
    static StoreSize SizeFor(Ptr<Node> node, const std::string& size);

    ~StorePolicy() override;

    /// The node's policy, or null if it has another kind.
    static StorePolicy* Of(Ptr<Node> node);

    /// The capacity, in bytes if CountsBytes() and else in packets.
    uint64_t GetCapacity() const;
    bool CountsBytes() const;

    /// A store of one packet is none: that is how ndnSIM's manual turns it off.
    bool IsCache() const;

    /// Takes out what the index has dropped already.
    void Evict(const reelcache_Keys& keys);

    /// The packet that is held under a key of the index.
    std::shared_ptr<const Data> Peek(uint64_t key) const;

    /// The names that the library's index holds, which are always those in NFD's store.
    std::vector<Name> ListIndex() const;

  private:
    StorePolicy(Ptr<Node> node, const std::string& name, std::unique_ptr<StoreIndex> index, StoreSize size);

    void doAfterInsert(EntryRef entry) override;
    void doAfterRefresh(EntryRef entry) override;
    void doBeforeErase(EntryRef entry) override;
    void doBeforeUse(EntryRef entry) override;
    void evictEntries() override;

    /// Takes over what the store held under its last policy.
    void Adopt();
    uint64_t FreeKeyFor(const Name& name) const;
    /// The key of a packet that the store holds.
    uint64_t HeldKeyOf(EntryRef entry) const;
    reelcache_Passage Alone() const;
    reelcache_Passage PassageOf(EntryRef entry);
    /// Puts a packet in place of the older version that is held under the same key.
    void Supersede(EntryRef entry, uint64_t key, const Name& name);
    void Offer(EntryRef entry, uint64_t key, const Name& name, const reelcache_Passage& passage);
    /// Takes a packet out of NFD's store, once the index has dropped it.
    void Erase(EntryRef entry);
    /// Under --ReelCheckStores, ends the run unless NFD's store and the index agree and keep to the limit.
    void Verify();
    void EndFlood(const ::nfd::pit::Entry& entry, const Data& data);

    // Plain pointers, since the node owns the policy.
    Node* m_node;
    CacheMonitor* m_monitor;
    std::unique_ptr<StoreIndex> m_index;
    uint64_t m_capacity;
    bool m_countsBytes;
    bool m_installed = false;
    std::unordered_map<uint64_t, EntryRef> m_entries;
    /// The keys of the packets that are held under a shorter name than their own.
    std::unordered_map<const ::nfd::cs::Entry*, uint64_t> m_aliases;
    /// Whether an Interest with CanBePrefix or a digest has missed here.
    bool m_seesInexact = false;
    /// The packets to come before the next check, if the store is checked.
    Optional<size_t> m_untilCheck;
    /// The map's node from the last eviction, for the next packet, which saves an allocation.
    struct Unused;
    std::unique_ptr<Unused> m_unused;
    /// Held only by a policy that reads the path; while any does, all report to it.
    std::shared_ptr<DeliveryPaths> m_paths;
    ::ndn::util::signal::ScopedConnection m_afterHit;
    ::ndn::util::signal::ScopedConnection m_afterMiss;
    ::ndn::util::signal::ScopedConnection m_beforeSatisfy;
};

/// Empties a store, and gives it another policy and limit.
void ReplacePolicy(::nfd::Cs& store, std::unique_ptr<::nfd::cs::Policy> policy, size_t limit);

} // namespace ns3::reelcache

#endif
