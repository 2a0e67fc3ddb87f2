#ifndef REELCACHE_STEERER_H
#define REELCACHE_STEERER_H

#include "reelcache-requests.h"
#include "reelcache.h"

#include <unordered_map>

namespace ns3::reelcache
{

class SchemeHost;

/**
 * Sends one node's Interests where a scheme says, beside the program's own strategy, which stays in place.
 *
 * NFD skips the strategy for an Interest that names its next hop, so a steered Interest is tagged with a face
 * that does not exist, and is sent from here. It gets no out-record. The program's strategy therefore never
 * waits for it, and never sees its Nack. This is a Strategy only to reach the forwarder's actions, and is in
 * no table.
 */
class Steerer : public StrategyBase
{
  public:
    Steerer(SchemeHost& host, Ptr<Node> node);

    /// Whether the program itself has named an Interest's next hop. A tag that a Steerer left on an earlier
    /// use of the same object is removed.
    static bool HasOwnNextHop(const Interest& interest);

    /// The Content Store has missed, and NFD is about to record the Interest and call the strategy.
    void OnMiss(const Interest& interest, const RequestName& name);

    /// A PIT entry has ended.
    void OnEnd(uint64_t entry);

    /// Steers an Interest that was held.
    void Resume(uint64_t entry, uint32_t nonce);

    /// Sends a steered or held Interest back as a Nack, or hands it to the program's strategy.
    void GiveUp(uint64_t entry, uint32_t nonce);

  private:
    /// An Interest that was kept from the program's strategy.
    struct Claim
    {
        uint32_t nonce;
        /// The face on which it was sent or waits. It is invalid while the Interest is held.
        ::nfd::FaceId upstream;
        bool isSent;
        ::ndn::time::steady_clock::TimePoint expiry;
    };

    struct Pending
    {
        std::weak_ptr<::nfd::pit::Entry> entry;
        std::vector<Claim> claims;
    };

    /// A claimed Interest, as its in-record has it.
    struct Released
    {
        PitEntry entry;
        Face* ingress = nullptr;
        std::shared_ptr<Interest> interest;
    };

    void OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry) override;
    void Serve(std::weak_ptr<::nfd::pit::Entry> entry, ::nfd::FaceId downstream,
               std::shared_ptr<const Data> data);
    void Watch(const Face& face);
    void OnNack(const Face& upstream, const ::ndn::lp::Nack& nack);

    /// Does what the library has decided. It returns false if the Interest is for the program's strategy.
    bool Take(reelcache_Steering steering, const Interest& interest, const Face& ingress,
              const PitEntry& entry);
    bool Send(const reelcache_Steering& steering, const Interest& interest, const Face& ingress,
              const PitEntry& entry);
    void AddClaim(const Interest& interest, const PitEntry& entry, ::nfd::FaceId upstream, bool isSent);

    /// Ends a claim. The result has no Interest if the claim or its in-record has gone.
    Released Release(uint64_t entry, uint32_t nonce);

    /// Keeps a PIT entry until its last in-record expires, though NFD has found no out-record to wait for.
    void Prolong(std::weak_ptr<::nfd::pit::Entry> entry);

    SchemeHost& m_host;
    uint32_t m_node;
    /// By the number of the PIT entry.
    std::unordered_map<uint64_t, Pending> m_pending;
    std::vector<::ndn::util::signal::ScopedConnection> m_connections;
};

} // namespace ns3::reelcache

#endif
