#include "reelcache-cache-tracer.h"

#include "reelcache-cache-helper.h"
#include "reelcache-cache-monitor.h"
#include "reelcache-status.h"

#include "ns3/names.h"
#include "ns3/node-list.h"
#include "ns3/simulator.h"

#include <cstring>
#include <filesystem>
#include <iostream>

namespace ns3::reelcache
{

void
CacheTracer::Install(const NodeContainer& nodes, const std::string& file, Time period)
{
    auto tracer = Create<CacheTracer>();
    for (auto node = nodes.Begin(); node != nodes.End(); ++node)
    {
        tracer->Watch(*node);
    }
    tracer->Start(file, period, Simulator::Now(), false);
}

void
CacheTracer::InstallAll(const std::string& file, Time period)
{
    Install(NodesWithStack(), file, period);
}

bool
CacheTracer::Watch(Ptr<Node> node)
{
    auto monitor = CacheMonitor::Of(node);
    auto& counts = m_counts[node->GetId()];
    if (counts)
    {
        return false;
    }
    counts = Create<Counts>();
    monitor->TraceConnectWithoutContext("Hits", MakeBoundCallback(&CountHit, counts));
    monitor->TraceConnectWithoutContext("Misses", MakeBoundCallback(&CountMiss, counts));
    return true;
}

void
CacheTracer::Start(const std::string& file, Time period, Time origin, bool append)
{
    if (!period.IsStrictlyPositive())
    {
        Refuse(file + ": the period of a cache trace must be above zero");
    }
    Label();
    Open(file, append);
    if (!append)
    {
        *m_out << "Time\tNode\tType\tPackets\t\n";
    }
    m_period = period;
    m_written = origin;
    Simulator::Schedule(origin + period - Simulator::Now(), &CacheTracer::EndPeriod, this);
    Simulator::ScheduleDestroy(&CacheTracer::Finish, Ptr<CacheTracer>(this));
}

void
CacheTracer::Label()
{
    for (auto& [id, counts] : m_counts)
    {
        if (counts->label.empty())
        {
            std::string name = Names::FindName(NodeList::GetNode(id));
            counts->label = name.empty() ? std::to_string(id) : name;
        }
    }
}

void
CacheTracer::CountHit(Ptr<Counts> counts, const Name&)
{
    ++counts->hits;
}

void
CacheTracer::CountMiss(Ptr<Counts> counts, const Name&)
{
    ++counts->misses;
}

void
CacheTracer::Open(const std::string& file, bool append)
{
    m_path = file;
    if (file == "-")
    {
        m_out = &std::cout;
        return;
    }
    // The scenario's own CsTracer may have this file open. Its zeros then go to the old one.
    std::error_code ignored;
    if (!append && std::filesystem::is_regular_file(std::filesystem::symlink_status(file, ignored)))
    {
        std::filesystem::remove(file, ignored);
    }
    m_file.open(file, append ? std::ios::app : std::ios::trunc);
    if (!m_file)
    {
        Refuse(file + ": cannot write the file: " + std::strerror(errno));
    }
    m_file.precision(12);
    m_out = &m_file;
}

void
CacheTracer::EndPeriod()
{
    Write();
    Simulator::Schedule(m_period, &CacheTracer::EndPeriod, this);
}

void
CacheTracer::Finish()
{
    auto unwritten = [](const auto& node) { return node.second->hits + node.second->misses > 0; };
    if (Simulator::Now() > m_written || std::any_of(m_counts.begin(), m_counts.end(), unwritten))
    {
        Write();
    }
}

void
CacheTracer::Write()
{
    m_written = Simulator::Now();
    double time = m_written.GetSeconds();
    for (auto& [id, counts] : m_counts)
    {
        *m_out << time << '\t' << counts->label << "\tCacheHits\t" << std::exchange(counts->hits, 0) << '\n'
               << time << '\t' << counts->label << "\tCacheMisses\t" << std::exchange(counts->misses, 0)
               << '\n';
    }
    if (!m_out->flush())
    {
        Refuse(m_path + ": cannot write the file: " + std::strerror(errno));
    }
}

} // namespace ns3::reelcache
