#include "reelcache-video-host.h"

#include "reelcache-video-names.h"

#include "ns3/simulator.h"

#include <cmath>

namespace ns3::reelcache
{

namespace
{

double
EngineTime(int64_t nanoseconds)
{
    return nanoseconds / 1e9;
}

/// The first moment at which the engine's clock reads `seconds` or more.
Time
NotBefore(double seconds)
{
    auto nanoseconds = static_cast<int64_t>(seconds * 1e9);
    while (EngineTime(nanoseconds) < seconds)
    {
        ++nanoseconds;
    }
    return NanoSeconds(nanoseconds);
}

} // namespace

VideoHost::VideoHost(reelcache_Engine* engine)
    : m_engine(engine, reelcache_engine_free), m_wakeAt(Describe().duration_s)
{
}

Time
VideoHost::GetDuration() const
{
    return NotBefore(Describe().duration_s);
}

NodeContainer
VideoHost::GetNodes() const
{
    NodeContainer nodes;
    for (const auto& place : m_nodes)
    {
        nodes.Add(place.node);
    }
    return nodes;
}

std::vector<reelcache_Item>
VideoHost::List(Ptr<Node> node) const
{
    auto place =
        std::find_if(m_nodes.begin(), m_nodes.end(), [&](const auto& at) { return at.node == node; });
    reelcache_Items held{};
    Check(reelcache_engine_contents(m_engine.get(), place - m_nodes.begin(), &held));
    return {held.items, held.items + held.count};
}

const std::string&
VideoHost::GetResult() const
{
    if (m_result.empty())
    {
        Refuse("there is no result yet; run the simulation until VideoHost::GetDuration()");
    }
    return m_result;
}

std::string
VideoHost::GetSegments() const
{
    const char* csv = nullptr;
    Check(reelcache_engine_segments(m_engine.get(), &csv));
    return csv;
}

const VideoNode&
VideoHost::At(uint32_t node) const
{
    return m_nodes[node];
}

uint32_t
VideoHost::PayloadOf(const reelcache_Chunk& chunk) const
{
    uint32_t bytes = 0;
    Check(reelcache_engine_payload(m_engine.get(), chunk, &bytes));
    return bytes;
}

reelcache_RunInfo
VideoHost::Describe() const
{
    reelcache_RunInfo info;
    Check(reelcache_engine_info(m_engine.get(), &info));
    return info;
}

reelcache_NodeInfo
VideoHost::DescribeNode(uint32_t node) const
{
    reelcache_NodeInfo info;
    Check(reelcache_engine_node(m_engine.get(), node, &info));
    return info;
}

reelcache_LinkInfo
VideoHost::DescribeLink(uint32_t link) const
{
    reelcache_LinkInfo info;
    Check(reelcache_engine_link(m_engine.get(), link, &info));
    return info;
}

void
VideoHost::Start(std::vector<VideoNode> nodes, std::vector<VideoLink> links)
{
    m_nodes = std::move(nodes);
    m_links = std::move(links);
    m_running = true;
    Simulator::ScheduleNow(&VideoHost::Wake, this);
    Simulator::Schedule(GetDuration(), &VideoHost::Finish, this);
    Simulator::ScheduleDestroy(&VideoHost::Release, Ptr<VideoHost>(this));
}

void
VideoHost::Advance()
{
    Check(reelcache_engine_advance(m_engine.get(), EngineTime(Simulator::Now().GetNanoSeconds())));
}

void
VideoHost::Act()
{
    reelcache_Action action;
    while (Check(reelcache_engine_next_action(m_engine.get(), &action)),
           action.kind != REELCACHE_ACTION_KIND_NONE)
    {
        CarryOut(action);
    }
    double next = 0;
    Check(reelcache_engine_next_wake(m_engine.get(), &next));
    if (next < m_wakeAt)
    {
        m_wakeAt = next;
        m_wake.Cancel();
        m_wake = Simulator::Schedule(Max(NotBefore(next) - Simulator::Now(), Time()), &VideoHost::Wake, this);
    }
}

void
VideoHost::CarryOut(const reelcache_Action& action)
{
    const VideoNode& place = m_nodes[action.node];
    switch (action.kind)
    {
    case REELCACHE_ACTION_KIND_SEND_INTEREST:
        place.endpoint->Express(MakeChunkInterest(action.chunk, action.nonce, action.seconds));
        break;
    case REELCACHE_ACTION_KIND_SEND_QUERY:
        place.endpoint->Express(MakeQuery(action.message, ++m_queries));
        break;
    case REELCACHE_ACTION_KIND_LINK_CHANGED:
        m_links[action.link].Update(DescribeLink(action.link));
        break;
    case REELCACHE_ACTION_KIND_STORE_CHANGED:
        ForwarderOf(place.node)->getCs().setLimit(DescribeNode(action.node).cache_packets);
        break;
    case REELCACHE_ACTION_KIND_SEGMENT:
        DynamicCast<VideoClient>(place.endpoint)
            ->NotifySegment({action.chunk.item, action.bytes, Seconds(action.seconds), action.hops});
        break;
    case REELCACHE_ACTION_KIND_STALL:
        DynamicCast<VideoClient>(place.endpoint)->NotifyStall(Seconds(action.seconds));
        break;
    default:
        break;
    }
}

void
VideoHost::Wake()
{
    // Nothing later than the end needs a timer.
    m_wakeAt = Describe().duration_s;
    Tell([](reelcache_Engine*) { return REELCACHE_STATUS_OK; });
}

void
VideoHost::Finish()
{
    Wake();
    const char* json = nullptr;
    Check(reelcache_engine_finish(m_engine.get(), &json));
    m_result = json;
    m_running = false;
}

void
VideoHost::Release()
{
    m_running = false;
    m_nodes.clear();
    m_links.clear();
}

} // namespace ns3::reelcache
