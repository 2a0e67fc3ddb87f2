#ifndef REELCACHE_SCHEME_HOST_H
#define REELCACHE_SCHEME_HOST_H

#include "reelcache-control-host.h"
#include "reelcache-simulation.h"
#include "reelcache-status.h"
#include "reelcache-steerer.h"
#include "reelcache-survey.h"

namespace ns3::reelcache
{

class SchemeHost;

/// Makes the Data for an Interest from the packets of a higher version of its segment, or gives null.
using Transcoder = std::function<std::shared_ptr<Data>(
    const Interest& interest, const std::vector<std::shared_ptr<const Data>>& sources)>;

/// The schemes of one simulation.
struct Schemes
{
    std::vector<std::shared_ptr<SchemeHost>> hosts;
    /// By node.
    std::map<uint32_t, SchemeHost*> placed;
    /// The one that was installed last, NFD's own policies included.
    std::string name;
    /// Whether the program itself has used SchemeHelper, and so chosen the nodes.
    bool byProgram = false;
    /// The module's own warnings, for the result.
    std::set<std::string> warnings;
    /// They are told of each Interest that a cache answers by transcoding.
    std::vector<std::function<void(const Interest&)>> afterTranscoding;
};

/// Prints a warning, once, and adds it to the run's result.
void AddWarning(const std::string& warning);

/**
 * One scheme on nodes of the user's own network, made by SchemeHelper. It tells the library of the network
 * and of each Interest, and does what the library asks.
 */
class SchemeHost : public ControlHost
{
  public:
    /// It lives until Simulator::Destroy. With no prefix it acts on all names.
    static std::shared_ptr<SchemeHost> Make(const std::string& scheme,
                                            const std::vector<std::string>& settings,
                                            std::vector<Name> prefixes);

    SchemeHost(const std::string& scheme, const std::vector<std::string>& settings,
               std::vector<Name> prefixes);

    /// Takes over a node's Content Store, and steers its Interests. `size` is as for CacheHelper.
    void Add(Ptr<Node> node, const std::string& size);

    void AddPrefix(const Name& prefix);
    void SetTranscoder(Transcoder transcoder);
    reelcache_Guest* GetGuest() const;

    // The rest is for the module's own classes.

    bool Covers(const Name& name) const;
    reelcache_Steering Steer(uint32_t node, uint64_t key, uint32_t nonce);
    reelcache_Steering OnRefusal(uint32_t node, uint64_t key, uint32_t nonce);

    /// See reelcache_guest_begin_viewing and reelcache_guest_advise.
    uint64_t BeginViewing(uint32_t node, const std::string& video, const std::string& device);
    int Advise(uint64_t viewing, Time buffer);

    /// The Data with which a node answers by transcoding, or null, and how long making it takes.
    std::pair<std::shared_ptr<const Data>, Time> Transcode(uint32_t node, const Interest& interest,
                                                           uint64_t key);

    void OnQuery(uint32_t node, const Face& ingress, const reelcache_Message& query,
                 const Decided& decided) override;
    void OnReply(uint32_t node, const reelcache_Message& reply) override;

    /// Null too if the link has failed.
    Face* FaceOf(uint32_t node, uint32_t link) const override;

  private:
    void OnInterest(uint32_t node, ::nfd::Forwarder& forwarder, const Interest& interest, Steerer* onMiss);
    void OnData(uint32_t node, ::nfd::Forwarder& forwarder, const Interest& interest, const Face& ingress,
                const Data& data);
    void OnEnd(uint32_t node, const Interest& interest, uint32_t link, uint32_t bytes);
    void Resurvey();
    void SetAlarm();
    void Wake();
    void CarryOut(const reelcache_Task& task);
    void Finish();

    std::string m_scheme;
    std::shared_ptr<reelcache_Guest> m_guest;
    std::vector<Name> m_prefixes;
    Transcoder m_transcoder;
    /// The nodes where the scheme runs, by id.
    std::map<uint32_t, std::unique_ptr<Steerer>> m_nodes;
    /// The nodes whose new routes and faces we hear of, whether or not the scheme runs there.
    std::set<uint32_t> m_watched;
    std::vector<::ndn::util::signal::ScopedConnection> m_connections;
    Survey m_survey;
    /// When the last survey was taken, and the Interests since.
    Optional<Time> m_surveyed;
    size_t m_interests = 0;
    /// Whether the network is known to have changed since.
    mutable bool m_changed = false;
    Alarm m_alarm{[this] { Wake(); }};
    uint32_t m_queries = 0;
};

} // namespace ns3::reelcache

#endif
