#include "reelcache-scheme-strategy.h"

#include "reelcache-video-names.h"

#include "ns3/node-list.h"

namespace ns3::reelcache
{

namespace
{

/// Marks the record of an Interest that was steered. A later Interest on that face has another nonce.
struct Steered : ::nfd::fw::StrategyInfo
{
    static constexpr int getTypeId()
    {
        return 9733;
    }

    Nonce nonce;
};

const ::nfd::pit::OutRecord*
SteeredRecord(const Face& upstream, ::nfd::pit::Entry& entry)
{
    auto record = entry.getOutRecord(upstream);
    const auto* mark = record == entry.out_end() ? nullptr : record->getStrategyInfo<Steered>();
    return mark && mark->nonce == record->getLastNonce() ? &*record : nullptr;
}

/// The schemes that StrategyChoiceHelper has brought, by name.
struct Chosen
{
    std::map<std::string, std::shared_ptr<SchemeHost>> hosts;
    bool isDue = false;
};

const bool g_strategyIsRegistered = RegisterStrategy<SchemeStrategy>();

} // namespace

const Name&
SchemeStrategy::getStrategyName()
{
    static const Name name = Name("/localhost/nfd/strategy/reelcache").appendVersion(1);
    return name;
}

SchemeStrategy::SchemeStrategy(::nfd::Forwarder& forwarder, const Name& name)
    : OuterStrategy(forwarder, makeInstanceName(name, getStrategyName()),
                    create("/localhost/nfd/strategy/best-route", forwarder))
{
    // After the options have been applied, since a scheme that they name comes first.
    if (!std::exchange(OfSimulation<Chosen>()->isDue, true))
    {
        Simulator::Schedule(TimeStep(2), &SchemeStrategy::FindHosts);
    }
}

SchemeStrategy::SchemeStrategy(::nfd::Forwarder& forwarder, std::unique_ptr<Strategy> inner)
    : OuterStrategy(forwarder, getStrategyName(), std::move(inner))
{
}

void
SchemeStrategy::FindHosts()
{
    auto chosen = OfSimulation<Chosen>();
    auto schemes = OfSimulation<Schemes>();
    chosen->isDue = false;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        std::vector<std::pair<Name, Name>> found;
        if (auto* forwarder = ForwarderOf(*node))
        {
            for (const auto& entry : forwarder->getStrategyChoice())
            {
                if (auto* ours = dynamic_cast<SchemeStrategy*>(&entry.getStrategy()); ours && !ours->m_host)
                {
                    found.emplace_back(entry.getPrefix(),
                                       parseInstanceName(ours->getInstanceName()).parameters);
                }
            }
        }
        for (const auto& [prefix, parameters] : found)
        {
            // Under NFD's own policies there is nothing to steer by, and best-route forwards.
            if (schemes->placed.count((*node)->GetId()) == 0 && Option("ReelScheme").empty())
            {
                schemes->name = parameters.empty() ? "lru+nearest" : ::ndn::readString(parameters[0]);
                auto& host = chosen->hosts[schemes->name];
                host = host ? host : SchemeHost::Make(schemes->name, {}, {prefix});
                host->Add(*node, "");
            }
            if (auto place = schemes->placed.find((*node)->GetId()); place != schemes->placed.end())
            {
                place->second->AddPrefix(prefix);
                Wrap(*place->second, *node);
            }
        }
    }
}

void
SchemeStrategy::Wrap(SchemeHost& host, Ptr<Node> node)
{
    auto& forwarder = *ForwarderOf(node);
    for (const auto& entry : forwarder.getStrategyChoice())
    {
        if (!IsContent(entry.getPrefix()))
        {
            continue;
        }
        if (!dynamic_cast<SchemeStrategy*>(&entry.getStrategy()))
        {
            auto outer = std::make_unique<SchemeStrategy>(forwarder, TakeStrategy(entry));
            const_cast<::nfd::strategy_choice::Entry&>(entry).setStrategy(std::move(outer));
        }
        auto& ours = static_cast<SchemeStrategy&>(entry.getStrategy());
        ours.m_host = &host;
        ours.m_node = node->GetId();
    }
}

void
SchemeStrategy::OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry)
{
    bool isCovered = m_host && m_host->Covers(interest.getName());
    CarryOut(isCovered ? m_host->Steer(m_node, interest) : reelcache_Steering{}, interest, ingress, entry);
}

void
SchemeStrategy::Resume(::nfd::FaceId ingress, const PitEntry& entry)
{
    if (Face* face = getFace(ingress); face && entry->getInRecord(*face) != entry->in_end())
    {
        const auto interest = entry->getInRecord(*face)->getInterest().shared_from_this();
        OnInterest(*interest, *face, entry);
    }
}

bool
SchemeStrategy::OnNack(Face& upstream, const PitEntry& entry)
{
    if (!SteeredRecord(upstream, *entry))
    {
        return false;
    }
    entry->deleteOutRecord(upstream);
    std::vector<std::pair<Face*, std::shared_ptr<const Interest>>> waiting;
    auto expiry = ::ndn::time::steady_clock::now();
    for (const auto& record : entry->getInRecords())
    {
        waiting.emplace_back(&record.getFace(), record.getInterest().shared_from_this());
        expiry = std::max(expiry, record.getExpiry());
    }
    // The forwarder has just set the entry to end.
    setExpiryTimer(entry, ::ndn::time::duration_cast<::ndn::time::milliseconds>(
                              expiry - ::ndn::time::steady_clock::now()));
    for (const auto& [face, interest] : waiting)
    {
        CarryOut(m_host->OnRefusal(m_node, *interest), *interest, *face, entry);
    }
    return true;
}

void
SchemeStrategy::CarryOut(const reelcache_Steering& steering, const Interest& interest, Face& ingress,
                         const PitEntry& entry)
{
    switch (steering.kind)
    {
    case REELCACHE_STEERING_KIND_FORWARD:
    case REELCACHE_STEERING_KIND_JOIN: {
        Face* upstream = m_host->FaceOf(m_node, steering.link);
        const auto* leader = upstream ? SteeredRecord(*upstream, *entry) : nullptr;
        if (steering.kind == REELCACHE_STEERING_KIND_JOIN && leader && IsPending(*leader))
        {
            break;
        }
        // Data is never sent back on the face that it came by, so an Interest must not be either.
        if (auto* record = upstream && upstream != &ingress ? Forward(interest, *upstream, entry) : nullptr)
        {
            record->insertStrategyInfo<Steered>().first->nonce = interest.getNonce();
        }
        else
        {
            CarryOut(m_host->OnRefusal(m_node, interest), interest, ingress, entry);
        }
        break;
    }
    case REELCACHE_STEERING_KIND_HOLD:
        m_host->Hold(m_node, ingress, entry);
        break;
    case REELCACHE_STEERING_KIND_BACK:
        Decline(ingress, entry);
        break;
    case REELCACHE_STEERING_KIND_RETRY:
        // A Nack to an earlier face may have ended this one's record too.
        if (entry->getInRecord(ingress) != entry->in_end())
        {
            auto renewed = std::make_shared<Interest>(interest);
            SetNonce(*renewed, steering.nonce);
            PassOn(*renewed, ingress, entry);
        }
        break;
    default:
        PassOn(interest, ingress, entry);
    }
}

} // namespace ns3::reelcache
