#ifndef REELCACHE_SURVEY_H
#define REELCACHE_SURVEY_H

#include "reelcache-compat.h"
#include "reelcache.h"

#include <map>

namespace ns3::reelcache
{

/// The user's network as ns-3 has it now. Nodes go by their ids, and links by their channels' order.
class Survey
{
  public:
    /// One end of a link.
    struct End
    {
        Ptr<NetDevice> device;
        ::nfd::FaceId face;
    };

    /// Reads the nodes, the links between NDN stacks, the producers and the routes to them.
    void Take();

    /// Hands it to the library, with the nodes where the scheme runs.
    void Tell(reelcache_Guest* guest, const std::function<bool(uint32_t node)>& takesPart) const;

    /// Lends it to `use` in the library's form, with these names for the nodes.
    void Lend(const std::vector<std::string>& names, const std::function<bool(uint32_t node)>& takesPart,
              const std::function<void(const reelcache_Survey&)>& use) const;

    const std::vector<reelcache_SurveyLink>& GetLinks() const;
    const std::array<End, 2>& EndsOf(uint32_t link) const;

    /// The link behind a face, or REELCACHE_NO_LINK for an application or a shared medium.
    uint32_t LinkOf(uint32_t node, ::nfd::FaceId face) const;

    /// Null if the face has gone.
    Face* FaceOf(uint32_t node, uint32_t link) const;

    /// Whether applications on more than one node answer some prefix.
    bool HasSeveralProducers() const;

    /// Whether the node existed when it was taken.
    bool Has(uint32_t node) const;

    /// About how many steps it took.
    size_t GetCost() const;

  private:
    struct Published
    {
        std::vector<uint32_t> producers;
        std::vector<uint32_t> routes;
    };

    void AddChannel(const std::vector<End>& ends, Ptr<Channel> channel);
    uint32_t RouteOf(uint32_t node, const Name& prefix, const Published& published) const;

    uint32_t m_nodes = 0;
    bool m_hasSeveralProducers = false;
    std::vector<reelcache_SurveyLink> m_links;
    std::vector<std::array<End, 2>> m_ends;
    /// By node and face.
    std::map<std::pair<uint32_t, ::nfd::FaceId>, std::vector<uint32_t>> m_faceLinks;
    std::map<Name, Published> m_prefixes;
};

/// A node's name in ns3::Names, as the library can take it, or else its id.
std::string LabelOf(Ptr<Node> node);

} // namespace ns3::reelcache

#endif
