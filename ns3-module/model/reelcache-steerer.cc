#include "reelcache-steerer.h"

#include "reelcache-scheme-host.h"
#include "reelcache-video-names.h"

namespace ns3::reelcache
{

using ::ndn::lp::NextHopFaceIdTag;
using ::nfd::face::INVALID_FACEID;
using Clock = ::ndn::time::steady_clock;

Steerer::Steerer(SchemeHost& host, Ptr<Node> node)
    : StrategyBase(*ForwarderOf(node), "/localhost/nfd/strategy/reelcache-steerer"), m_host(host),
      m_node(node->GetId())
{
    auto& faces = node->GetObject<ndn::L3Protocol>()->getFaceTable();
    for (const auto& face : faces)
    {
        Watch(face);
    }
    m_connections.emplace_back(faces.afterAdd.connect([this](const Face& face) { Watch(face); }));
}

void
Steerer::Watch(const Face& face)
{
    if (DeviceOf(face))
    {
        m_connections.emplace_back(face.afterReceiveNack.connect(
            [this, &face](const ::ndn::lp::Nack& nack, const auto&) { OnNack(face, nack); }));
    }
}

bool
Steerer::HasOwnNextHop(const Interest& interest)
{
    const auto tag = interest.getTag<NextHopFaceIdTag>();
    if (tag && tag->get() == INVALID_FACEID)
    {
        interest.removeTag<NextHopFaceIdTag>();
        return false;
    }
    return tag != nullptr;
}

void
Steerer::OnMiss(const Interest& interest, const RequestName& name)
{
    static const auto nowhere = std::make_shared<NextHopFaceIdTag>(INVALID_FACEID);
    const ::nfd::FaceId ingress = *interest.getTag<::ndn::lp::IncomingFaceIdTag>();
    if (const auto [made, delay] = m_host.Transcode(m_node, interest, name.GetKey()); made)
    {
        Simulator::Schedule(delay, &Steerer::Serve, this, std::weak_ptr(m_owner.getPit().find(interest)),
                            ingress, made);
        interest.setTag(nowhere);
        return;
    }
    const reelcache_Steering steering = m_host.Steer(m_node, name.GetKey(), NonceOf(interest));
    if (steering.kind != REELCACHE_STEERING_KIND_OWN)
    {
        if (Take(steering, interest, *getFace(ingress), m_owner.getPit().find(interest)))
        {
            interest.setTag(nowhere);
            return;
        }
    }
    // The strategy may find no next hop for this Interest and end the entry, in which steered ones wait too.
    if (auto pending = m_pending.find(name.GetEntry()); pending != m_pending.end())
    {
        Simulator::ScheduleNow(&Steerer::Prolong, this, pending->second.entry);
    }
}

void
Steerer::Serve(std::weak_ptr<::nfd::pit::Entry> entry, ::nfd::FaceId downstream,
               std::shared_ptr<const Data> data)
{
    if (const PitEntry pending = entry.lock(); pending && getFace(downstream))
    {
        // The transcoder may have copied a source, with the hop count that brought it here.
        data->removeTag<::ndn::lp::HopCountTag>();
        Answer(*data, *getFace(downstream), pending, true);
    }
}

void
Steerer::OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry)
{
    const uint64_t key = RequestName(interest).GetKey();
    if (!Take(m_host.Steer(m_node, key, NonceOf(interest)), interest, ingress, entry))
    {
        PassOn(interest, ingress, entry);
    }
}

bool
Steerer::Take(reelcache_Steering steering, const Interest& interest, const Face& ingress,
              const PitEntry& entry)
{
    if (steering.kind == REELCACHE_STEERING_KIND_FORWARD || steering.kind == REELCACHE_STEERING_KIND_JOIN)
    {
        if (Send(steering, interest, ingress, entry))
        {
            return true;
        }
        steering = m_host.OnRefusal(m_node, RequestName(interest).GetKey(), NonceOf(interest));
    }
    if (steering.kind == REELCACHE_STEERING_KIND_BACK)
    {
        // A Nack needs the in-record, which NFD may not have made yet.
        Simulator::ScheduleNow(&Steerer::GiveUp, this, RequestName(interest).GetEntry(), NonceOf(interest));
    }
    else if (steering.kind != REELCACHE_STEERING_KIND_HOLD)
    {
        return false;
    }
    AddClaim(interest, entry, INVALID_FACEID, false);
    return true;
}

bool
Steerer::Send(const reelcache_Steering& steering, const Interest& interest, const Face& ingress,
              const PitEntry& entry)
{
    Face* upstream = m_host.FaceOf(m_node, steering.link);
    // Data is never sent back on the face that it came by, so an Interest must not be either.
    if (!upstream || upstream == &ingress)
    {
        return false;
    }
    // The next node has one in-record for this link, which must stay with an Interest of the program's
    // strategy.
    const auto own = entry->getOutRecord(*upstream);
    bool waits = own != entry->out_end() && IsPending(*own);
    const auto pending = m_pending.find(RequestName(interest).GetEntry());
    if (steering.kind == REELCACHE_STEERING_KIND_JOIN && pending != m_pending.end())
    {
        for (const Claim& claim : pending->second.claims)
        {
            waits |= claim.isSent && claim.upstream == upstream->getId() && claim.expiry > Clock::now();
        }
    }
    // The out-record goes to an entry that is in no table.
    if (!waits && !Forward(interest, *upstream, std::make_shared<::nfd::pit::Entry>(entry->getInterest())))
    {
        return false;
    }
    AddClaim(interest, entry, upstream->getId(), !waits);
    return true;
}

void
Steerer::AddClaim(const Interest& interest, const PitEntry& entry, ::nfd::FaceId upstream, bool isSent)
{
    Pending& pending = m_pending[RequestName(interest).GetEntry()];
    pending.entry = entry;
    pending.claims.push_back(
        {NonceOf(interest), upstream, isSent, Clock::now() + interest.getInterestLifetime()});
}

void
Steerer::OnEnd(uint64_t entry)
{
    m_pending.erase(entry);
}

/// The forwarder has seen the Nack already, and has dropped it unless it was for one of the strategy's
/// Interests.
void
Steerer::OnNack(const Face& upstream, const ::ndn::lp::Nack& nack)
{
    const uint64_t number = RequestName(nack.getInterest()).GetEntry();
    const auto pending = m_pending.find(number);
    const PitEntry entry = pending == m_pending.end() ? nullptr : pending->second.entry.lock();
    if (!entry)
    {
        return;
    }
    const auto own = entry->getOutRecord(upstream);
    bool isRefused = own != entry->out_end() && own->getLastNonce() == nack.getInterest().getNonce();
    std::vector<uint32_t> waiting;
    for (const Claim& claim : pending->second.claims)
    {
        if (claim.upstream == upstream.getId())
        {
            waiting.push_back(claim.nonce);
            isRefused |= claim.nonce == NonceOf(nack.getInterest());
        }
    }
    Prolong(entry);
    for (uint32_t nonce : isRefused ? waiting : std::vector<uint32_t>())
    {
        GiveUp(number, nonce);
    }
}

void
Steerer::Prolong(std::weak_ptr<::nfd::pit::Entry> weak)
{
    const PitEntry entry = weak.lock();
    if (entry && entry->hasInRecords() && m_pending.count(RequestName(entry->getInterest()).GetEntry()) > 0)
    {
        auto expiry = Clock::now();
        for (const auto& record : entry->getInRecords())
        {
            expiry = std::max(expiry, record.getExpiry());
        }
        setExpiryTimer(entry, ::ndn::time::duration_cast<::ndn::time::milliseconds>(expiry - Clock::now()));
    }
}

Steerer::Released
Steerer::Release(uint64_t entry, uint32_t nonce)
{
    const auto pending = m_pending.find(entry);
    if (pending == m_pending.end())
    {
        return {};
    }
    auto& claims = pending->second.claims;
    const auto claim =
        std::find_if(claims.begin(), claims.end(), [&](const Claim& claim) { return claim.nonce == nonce; });
    Released released{pending->second.entry.lock(), nullptr, nullptr};
    if (claim == claims.end() || !released.entry)
    {
        return {};
    }
    claims.erase(claim);
    if (claims.empty())
    {
        m_pending.erase(pending);
    }
    for (const auto& record : released.entry->getInRecords())
    {
        if (NonceOf(record.getInterest()) == nonce)
        {
            released.ingress = &record.getFace();
            released.interest = std::make_shared<Interest>(record.getInterest());
            released.interest->removeTag<NextHopFaceIdTag>();
        }
    }
    return released;
}

void
Steerer::Resume(uint64_t entry, uint32_t nonce)
{
    if (const Released held = Release(entry, nonce); held.interest)
    {
        OnInterest(*held.interest, *held.ingress, held.entry);
    }
}

void
Steerer::GiveUp(uint64_t entry, uint32_t nonce)
{
    const Released refused = Release(entry, nonce);
    if (!refused.interest)
    {
        return;
    }
    const auto steering = m_host.OnRefusal(m_node, RequestName(*refused.interest).GetKey(), nonce);
    if (steering.kind == REELCACHE_STEERING_KIND_BACK)
    {
        Decline(*refused.ingress, refused.entry);
    }
    else
    {
        SetNonce(*refused.interest, steering.nonce);
        PassOn(*refused.interest, *refused.ingress, refused.entry);
    }
}

} // namespace ns3::reelcache
