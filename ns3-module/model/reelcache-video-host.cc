#include "reelcache-video-host.h"

#include "reelcache-video-names.h"

#include "ns3/simulator.h"

namespace ns3::reelcache
{

namespace
{

/// Nothing tells of a link's repair, so a failed one is looked at this often.
constexpr int64_t REPAIR_POLL_MS = 10;

/// Returns the time from which packets take over.
Time
WarmUp(reelcache_Engine* engine)
{
    if (const std::string step = Option("ReelDetail"); !step.empty())
    {
        Check(reelcache_engine_keep_detail(engine, step.c_str()));
    }
    return NotBefore(Get(reelcache_engine_warm_up, engine));
}

} // namespace

VideoHost::VideoHost(reelcache_Engine* engine)
    : m_engine(engine, reelcache_engine_free), m_start(WarmUp(engine))
{
}

Time
VideoHost::GetStart() const
{
    return m_start;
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

bool
VideoHost::HasResult() const
{
    return !m_result.empty();
}

const std::string&
VideoHost::GetResult() const
{
    if (!HasResult())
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
    for (uint32_t link = 0; link < m_links.size(); ++link)
    {
        m_farEnds.push_back(DescribeLink(link).b);
        Watch(link);
    }
    // With whole segments, NFD's upkeep of its nearly idle Dead Nonce Lists would take most of the run's
    // time. Without it a list keeps its first capacity, which is ample for so few packets.
    const Time rest = Get(reelcache_engine_whole_segments, m_engine.get()) ? GetDuration() : m_start;
    if (!rest.IsZero())
    {
        for (const auto& place : m_nodes)
        {
            RestUntil(place.node, rest);
        }
    }
    // The options reach a program one time step into its run, after it has asked to be stopped.
    const Time wait = Max(m_start - Simulator::Now(), Time());
    Simulator::Schedule(wait, &VideoHost::Wake, this);
    Simulator::Schedule(wait + TimeStep(1), &VideoHost::CheckStrategies, this);
    Simulator::Schedule(GetDuration() - Simulator::Now(), &VideoHost::FinishIfDue, this);
    WatchStops([this] { FinishIfDue(); });
    Simulator::ScheduleDestroy(&VideoHost::Release, Ptr<VideoHost>(this));
}

void
VideoHost::Watch(uint32_t link)
{
    m_links[link].WatchDrops([this, link] { OnDrop(link); });
    auto pacer = [this, link](uint32_t bytes) {
        return Get(reelcache_engine_pace, m_engine.get(), link, LibraryTime(), bytes);
    };
    if (pacer(0).varies)
    {
        m_links[link].Pace(pacer);
    }
}

void
VideoHost::ChangeLink(uint32_t link)
{
    const reelcache_LinkInfo info = DescribeLink(link);
    if (info.b != m_farEnds[link])
    {
        MoveViewer(link, info);
    }
    m_links[link].Update(info);
}

/// A point-to-point link cannot change its ends. So a viewer gets one to each router that it comes to, and
/// only the one to its present router is up.
void
VideoHost::MoveViewer(uint32_t link, const reelcache_LinkInfo& info)
{
    reelcache_LinkInfo down = info;
    down.up = false;
    m_links[link].Update(down);
    m_nodes[m_farEnds[link]].faces.erase(link);
    m_leftLinks.emplace(std::make_pair(link, m_farEnds[link]), m_links[link]);
    m_farEnds[link] = info.b;

    const auto earlier = m_leftLinks.find({link, info.b});
    if (earlier != m_leftLinks.end())
    {
        m_links[link] = earlier->second;
    }
    else
    {
        const Ptr<Node> device = m_nodes[info.a].node, router = m_nodes[info.b].node;
        m_links[link] = VideoLink(device, router, link, info);
        ndn::StackHelper().Update(NodeContainer(device, router));
        Watch(link);
    }
    m_nodes[info.a].faces[link] = &m_links[link].FaceAt(0);
    m_nodes[info.b].faces[link] = &m_links[link].FaceAt(1);
}

bool
VideoHost::IsLive() const
{
    return m_running && Simulator::Now() >= m_start;
}

void
VideoHost::Advance()
{
    Check(reelcache_engine_advance(m_engine.get(), LibraryTime()));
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
    // Nothing later than the end needs a timer.
    if (double next = Get(reelcache_engine_next_wake, m_engine.get()); next < Describe().duration_s)
    {
        m_alarm.SetBy(next);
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
        ChangeLink(action.link);
        break;
    case REELCACHE_ACTION_KIND_STORE_CHANGED:
        ForwarderOf(place.node)->getCs().setLimit(DescribeNode(action.node).cache_packets);
        break;
    case REELCACHE_ACTION_KIND_PRELOAD:
        ForwarderOf(place.node)
            ->getCs()
            .insert(*MakeData(ItemName(action.chunk.item).appendNumber(action.chunk.index),
                              ::ndn::Buffer(action.bytes)));
        break;
    case REELCACHE_ACTION_KIND_SEGMENT:
    case REELCACHE_ACTION_KIND_STALL:
        DynamicCast<VideoClient>(place.endpoint)->CarryOut(action, VideoPrefix());
        break;
    default:
        break;
    }
}

void
VideoHost::Wake()
{
    Tell([](reelcache_Engine*) { return REELCACHE_STATUS_OK; });
}

void
VideoHost::OnQuery(uint32_t node, const Face& ingress, const reelcache_Message& query, const Decided& decided)
{
    const auto& faces = m_nodes[node].faces;
    auto found =
        std::find_if(faces.begin(), faces.end(), [&](const auto& end) { return end.second == &ingress; });
    Tell([&](auto* engine) {
        decided(Get(reelcache_engine_on_query, engine, node,
                    found == faces.end() ? REELCACHE_NO_LINK : found->first, &query));
        return REELCACHE_STATUS_OK;
    });
}

void
VideoHost::OnReply(uint32_t node, const reelcache_Message& reply)
{
    Tell([&](auto* engine) { return reelcache_engine_on_reply(engine, node, &reply); });
}

Face*
VideoHost::FaceOf(uint32_t node, uint32_t link) const
{
    return m_nodes[node].faces.at(link);
}

/// LinkControlHelper tells nobody, so its failure shows in the first packet that it drops.
void
VideoHost::OnDrop(uint32_t link)
{
    if (IsLive() && m_links[link].IsFailedByUser() && m_cut.insert(link).second)
    {
        Tell([&](auto* engine) { return reelcache_engine_on_link(engine, link, false); });
        FollowLink(link);
    }
}

void
VideoHost::FollowLink(uint32_t link)
{
    if (m_running && m_links[link].IsFailedByUser())
    {
        Simulator::Schedule(MilliSeconds(REPAIR_POLL_MS), &VideoHost::FollowLink, this, link);
        return;
    }
    m_cut.erase(link);
    Tell([&](auto* engine) { return reelcache_engine_on_link(engine, link, true); });
}

/// Under another strategy the engine would see no Interest, and the run would measure nothing.
void
VideoHost::CheckStrategies()
{
    for (const auto& place : m_nodes)
    {
        for (const auto& entry : ForwarderOf(place.node)->getStrategyChoice())
        {
            bool isOurs =
                VideoPrefix().isPrefixOf(entry.getPrefix()) || ControlPrefix().isPrefixOf(entry.getPrefix());
            if (isOurs && !dynamic_cast<const StrategyBase*>(&entry.getStrategy()))
            {
                Refuse(
                    "node " + std::to_string(place.node->GetId()) + " has the strategy " +
                    entry.getStrategyInstanceName().toUri() + " on " + entry.getPrefix().toUri() +
                    ", where VideoHelper's scheme forwards; to watch under a strategy of your own, install "
                    "ns3::reelcache::VideoViewer and VideoServer with AppHelper");
            }
        }
    }
    if (m_running)
    {
        Simulator::Schedule(
            Min(Seconds(10), Max(GetDuration() - Simulator::Now() - TimeStep(1), TimeStep(1))),
            &VideoHost::CheckStrategies, this);
    }
}

void
VideoHost::FinishIfDue()
{
    if (!m_running || Simulator::Now() < GetDuration())
    {
        return;
    }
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
    m_leftLinks.clear();
}

} // namespace ns3::reelcache
