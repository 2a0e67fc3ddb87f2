// Small networks of real ndnSIM nodes, for the tests and the benchmark.

#ifndef REELCACHE_TEST_NETWORK_H
#define REELCACHE_TEST_NETWORK_H

#include "ns3/ndnSIM/apps/ndn-producer.hpp"
#include "ns3/ndnSIM/helper/ndn-fib-helper.hpp"
#include "ns3/point-to-point-helper.h"
#include "ns3/reelcache-cache-helper.h"
#include "ns3/reelcache-cache-monitor.h"
#include "ns3/reelcache-store-policy.h"
#include "ns3/string.h"

#include <cmath>
#include <random>

namespace ns3::reelcache::test
{

/// Asks for what it is told to. ndnSIM's consumers would draw other names in a second simulation.
class Requester : public Disposable<ndn::App>
{
  public:
    void Ask(const Name& name, bool canBePrefix, bool mustBeFresh)
    {
        static uint32_t nonce = 0;
        auto interest = std::make_shared<Interest>(name);
        interest->setCanBePrefix(canBePrefix).setMustBeFresh(mustBeFresh).setNonce(++nonce);
        waiting.insert(name);
        m_appLink->onReceiveInterest(*interest);
    }

    void OnData(std::shared_ptr<const Data> data) override
    {
        ++answers;
        hops = HopsOf(*data);
        waiting.erase(data->getName());
    }

    void OnNack(std::shared_ptr<const ::ndn::lp::Nack>) override
    {
        ++refusals;
    }

    uint64_t answers = 0;
    uint64_t refusals = 0;
    /// Of the last answer.
    uint32_t hops = 0;
    std::set<Name> waiting;
};

/// What a node's trace sources reported.
struct Tally
{
    uint64_t hits = 0;
    uint64_t misses = 0;
    uint64_t joins = 0;
    uint64_t evictions = 0;
};

/// A tree with a producer of `/p` at node 0 and a requester on every node. Links take 1 ms.
/// It is one simulation, which ends with it.
class Network
{
  public:
    /// Node i + 1 hangs from `parents[i]`. Every store holds `packets`, under NFD's LRU. No route uses the
    /// links that run `across`.
    Network(const std::vector<uint32_t>& parents, size_t packets,
            const std::vector<std::pair<uint32_t, uint32_t>>& across = {})
    {
        nodes.Create(parents.size() + 1);
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", StringValue("1Gbps"));
        link.SetChannelAttribute("Delay", StringValue("1ms"));
        for (size_t i = 0; i < parents.size(); ++i)
        {
            link.Install(nodes.Get(i + 1), nodes.Get(parents[i]));
        }
        for (auto [a, b] : across)
        {
            link.Install(nodes.Get(a), nodes.Get(b));
        }
        ndn::StackHelper stack;
        stack.setCsSize(packets);
        stack.Install(nodes);
        for (size_t i = 0; i < parents.size(); ++i)
        {
            ndn::FibHelper::AddRoute(nodes.Get(i + 1), "/p", nodes.Get(parents[i]), 1);
        }
        auto producer = CreateObject<Disposable<ndn::Producer>>();
        producer->SetAttribute("Prefix", StringValue("/p"));
        producer->SetAttribute("PayloadSize", StringValue("1000"));
        producer->SetAttribute("Freshness", StringValue("1s"));
        nodes.Get(0)->AddApplication(producer);
        for (uint32_t i = 0; i < nodes.GetN(); ++i)
        {
            requesters.push_back(CreateObject<Requester>());
            nodes.Get(i)->AddApplication(requesters.back());
        }
    }

    ~Network()
    {
        Simulator::Destroy();
    }

    /// Starts to fill `tallies`.
    void Count()
    {
        tallies.resize(nodes.GetN());
        for (uint32_t i = 0; i < nodes.GetN(); ++i)
        {
            auto monitor = CacheMonitor::Of(nodes.Get(i));
            monitor->TraceConnectWithoutContext("Hits", MakeBoundCallback(&Add, &tallies[i].hits));
            monitor->TraceConnectWithoutContext("Misses", MakeBoundCallback(&Add, &tallies[i].misses));
            monitor->TraceConnectWithoutContext("Joins", MakeBoundCallback(&Add, &tallies[i].joins));
            monitor->TraceConnectWithoutContext("Evictions", MakeBoundCallback(&Add, &tallies[i].evictions));
        }
    }

    void Ask(Time delay, uint32_t node, const Name& name, bool canBePrefix = false, bool mustBeFresh = false)
    {
        Simulator::ScheduleWithContext(nodes.Get(node)->GetId(), delay, &Requester::Ask, requesters[node],
                                       name, canBePrefix, mustBeFresh);
    }

    /// Asks for one name, and runs until the answer is in.
    void Fetch(uint32_t node, const Name& name, bool canBePrefix = false, bool mustBeFresh = false)
    {
        Ask(MilliSeconds(1), node, name, canBePrefix, mustBeFresh);
        Run(MilliSeconds(50));
    }

    /// The nodes from `firstNode` up take turns to ask, one each millisecond, with Zipf exponent 0.8.
    void AskZipf(uint32_t firstNode, unsigned names, unsigned requests)
    {
        std::vector<double> weights;
        for (unsigned rank = 1; rank <= names; ++rank)
        {
            weights.push_back(std::pow(rank, -0.8));
        }
        std::mt19937 random(1);
        std::discrete_distribution<unsigned> zipf(weights.begin(), weights.end());
        for (unsigned i = 0; i < requests; ++i)
        {
            Ask(MilliSeconds(i + 1), firstNode + i % (nodes.GetN() - firstNode),
                Name("/p").appendNumber(zipf(random)));
        }
    }

    void Run(Time duration)
    {
        Simulator::Stop(duration);
        Simulator::Run();
    }

    ::nfd::Cs& Store(uint32_t node)
    {
        return ForwarderOf(nodes.Get(node))->getCs();
    }

    /// For each node in turn, whether it holds the name: `-x--`.
    std::string Holders(const Name& name) const
    {
        std::string marks;
        for (auto node = nodes.Begin(); node != nodes.End(); ++node)
        {
            auto held = CacheHelper::List(*node);
            marks += std::count(held.begin(), held.end(), name) > 0 ? 'x' : '-';
        }
        return marks;
    }

    bool IndexMatchesStore(uint32_t node)
    {
        auto index = StorePolicy::Of(nodes.Get(node))->ListIndex();
        std::sort(index.begin(), index.end());
        return std::equal(index.begin(), index.end(), Store(node).begin(), Store(node).end(),
                          [](const Name& name, const auto& entry) { return name == entry.getName(); });
    }

    /// The Nacks that applications have got, and the names that they still wait for.
    uint64_t Unanswered() const
    {
        uint64_t count = 0;
        for (const auto& requester : requesters)
        {
            count += requester->refusals + requester->waiting.size();
        }
        return count;
    }

    NodeContainer nodes;
    std::vector<Ptr<Requester>> requesters;
    std::vector<Tally> tallies;

  private:
    static void Add(uint64_t* count, const Name&)
    {
        ++*count;
    }
};

/// Seven nodes, of which 3 to 6 are the leaves.
inline const std::vector<uint32_t> BINARY_TREE{0, 0, 1, 1, 2, 2};

} // namespace ns3::reelcache::test

#endif
