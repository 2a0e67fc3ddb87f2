#ifndef REELCACHE_CACHE_TRACER_H
#define REELCACHE_CACHE_TRACER_H

#include "reelcache-compat.h"

#include "ns3/node-container.h"
#include "ns3/nstime.h"
#include "ns3/simple-ref-count.h"

#include <fstream>
#include <map>

namespace ns3::reelcache
{

/**
 * Writes each node's hits and misses per period, with the calls and the columns of ndn::CsTracer.
 * Simulator::Destroy writes the last, partial period. The file `-` is standard output.
 */
class CacheTracer : public SimpleRefCount<CacheTracer>
{
  public:
    static void Install(const NodeContainer& nodes, const std::string& file, Time period = Seconds(0.5));
    static void InstallAll(const std::string& file, Time period = Seconds(0.5));

    /// Starts to count for a node, unless it is counted already. Says whether it is new.
    bool Watch(Ptr<Node> node);

    /// Starts to write, at each multiple of `period` after `origin`.
    void Start(const std::string& file, Time period, Time origin, bool append);

    /// Reads the names of the nodes that have been watched since the start.
    void Label();

  private:
    struct Counts : SimpleRefCount<Counts>
    {
        std::string label;
        uint64_t hits = 0;
        uint64_t misses = 0;
    };

    static void CountHit(Ptr<Counts> counts, const Name&);
    static void CountMiss(Ptr<Counts> counts, const Name&);

    void Open(const std::string& file, bool append);
    void EndPeriod();
    void Finish();
    void Write();

    std::map<uint32_t, Ptr<Counts>> m_counts;
    std::string m_path;
    std::ofstream m_file;
    std::ostream* m_out = nullptr;
    Time m_period;
    Time m_written;
};

} // namespace ns3::reelcache

#endif
