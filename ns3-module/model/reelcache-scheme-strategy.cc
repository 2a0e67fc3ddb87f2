#include "reelcache-scheme-strategy.h"

#include "ns3/node-list.h"

namespace ns3::reelcache
{

namespace
{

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

SchemeStrategy::SchemeStrategy(::nfd::Forwarder& forwarder, const Name& name) : BestRoute(forwarder)
{
    setInstanceName(makeInstanceName(name, getStrategyName()));
    // After the options have been applied, since a scheme that they name comes first.
    if (!std::exchange(OfSimulation<Chosen>()->isDue, true))
    {
        Simulator::Schedule(TimeStep(2), &SchemeStrategy::FindHosts);
    }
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
                if (auto* ours = dynamic_cast<SchemeStrategy*>(&entry.getStrategy());
                    ours && !std::exchange(ours->m_hasHost, true))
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
            }
        }
    }
}

} // namespace ns3::reelcache
