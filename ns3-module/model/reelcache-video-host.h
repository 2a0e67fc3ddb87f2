#ifndef REELCACHE_VIDEO_HOST_H
#define REELCACHE_VIDEO_HOST_H

#include "reelcache-control-host.h"
#include "reelcache-simulation.h"
#include "reelcache-status.h"
#include "reelcache-video-apps.h"
#include "reelcache-video-link.h"

#include "ns3/node-container.h"

#include <map>

namespace ns3::reelcache
{

/// One of the engine's nodes, with what the host has put on it.
struct VideoNode
{
    Ptr<Node> node;
    /// The client at a viewer, and the sender of control messages at a router.
    Ptr<Endpoint> endpoint;
    Ptr<VideoProducer> producer;
    /// By link.
    std::map<uint32_t, Face*> faces;
};

/**
 * One run of a video scenario in ndnSIM, made by VideoHelper. It keeps the engine's clock and
 * carries out its actions.
 */
class VideoHost : public SimpleRefCount<VideoHost>, public ControlHost
{
  public:
    /// Takes the engine over, and runs its fluid warm-up if it has one.
    explicit VideoHost(reelcache_Engine* engine);

    /// When the first packet is sent: zero, unless the fluid host has run the time before.
    Time GetStart() const;

    /// The scenario's duration. The simulation must run at least that long.
    Time GetDuration() const;

    /// Routers, and then the viewers' devices.
    NodeContainer GetNodes() const;

    /// The items that the engine's cache at a node holds.
    std::vector<reelcache_Item> List(Ptr<Node> node) const;

    /// The metrics as JSON, once the run is over.
    const std::string& GetResult() const;
    bool HasResult() const;

    /// A row of CSV for each segment, if VideoHelper::KeepSegments asked for them.
    std::string GetSegments() const;

    // The rest is for the module's own strategies, policy and applications.

    /// Brings the engine's clock up to date, makes the call, and does what the engine then asks.
    /// Before the start of the run and after its end it does nothing.
    template <typename Call>
    void Tell(Call call)
    {
        if (IsLive())
        {
            Advance();
            Check(call(m_engine.get()));
            Act();
        }
    }

    void OnQuery(uint32_t node, const Face& ingress, const reelcache_Message& query,
                 const Decided& decided) override;
    void OnReply(uint32_t node, const reelcache_Message& reply) override;
    Face* FaceOf(uint32_t node, uint32_t link) const override;

    const VideoNode& At(uint32_t node) const;
    uint32_t PayloadOf(const reelcache_Chunk& chunk) const;
    reelcache_RunInfo Describe() const;
    reelcache_NodeInfo DescribeNode(uint32_t node) const;
    reelcache_LinkInfo DescribeLink(uint32_t link) const;

    /// Runs the scenario on this network, from time zero.
    void Start(std::vector<VideoNode> nodes, std::vector<VideoLink> links);

  private:
    bool IsLive() const;
    void Advance();
    void Act();
    void CarryOut(const reelcache_Action& action);
    void Wake();
    void Watch(uint32_t link);
    void ChangeLink(uint32_t link);
    void MoveViewer(uint32_t link, const reelcache_LinkInfo& info);
    void OnDrop(uint32_t link);
    void FollowLink(uint32_t link);
    void CheckStrategies();
    void FinishIfDue();
    void Release();

    std::unique_ptr<reelcache_Engine, decltype(&reelcache_engine_free)> m_engine;
    Time m_start;
    std::vector<VideoNode> m_nodes;
    std::vector<VideoLink> m_links;
    /// By link, the node at its end `b`, which changes when a viewer moves.
    std::vector<uint32_t> m_farEnds;
    /// The links that viewers have left, by the engine's link and the router. They lose every packet.
    std::map<std::pair<uint32_t, uint32_t>, VideoLink> m_leftLinks;
    bool m_running = false;
    Alarm m_alarm{[this] { Wake(); }};
    /// The links that the user's own code has failed.
    std::set<uint32_t> m_cut;
    uint32_t m_queries = 0;
    std::string m_result;
};

} // namespace ns3::reelcache

#endif
