#include "reelcache-survey.h"

#include "reelcache-simulation.h"
#include "reelcache-status.h"
#include "reelcache-video-link.h"
#include "reelcache-video-names.h"

#include "ns3/channel-list.h"
#include "ns3/channel.h"
#include "ns3/data-rate.h"
#include "ns3/names.h"
#include "ns3/node-list.h"

#include <numeric>

namespace ns3::reelcache
{

namespace
{

/// For a medium that states no rate, as Wi-Fi does not. Only planners' costs use it.
constexpr double UNSTATED_RATE = 20e6;
/// A medium with more nodes is taken for a star around its first, since the pairs would be too many.
constexpr size_t MOST_PAIRED = 32;

uint32_t
NodeOf(const Survey::End& end)
{
    return end.device->GetNode()->GetId();
}

Face*
FindFace(uint32_t node, ::nfd::FaceId face)
{
    return NodeList::GetNode(node)->GetObject<ndn::L3Protocol>()->getFaceTable().get(face);
}

/// Bridges join channels into one medium. For each channel, this gives the lowest id in its medium.
std::vector<uint32_t>
FindMedia()
{
    std::vector<uint32_t> media(ChannelList::GetNChannels());
    std::iota(media.begin(), media.end(), 0);
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        for (uint32_t index = 0; index < (*node)->GetNDevices(); ++index)
        {
            // A bridge's own channel lists the devices of all the channels that it joins.
            const auto device = (*node)->GetDevice(index);
            const auto bridged = device->IsBridge() ? device->GetChannel() : nullptr;
            for (size_t port = 0; bridged && port < bridged->GetNDevices(); ++port)
            {
                const uint32_t own = media[bridged->GetId()],
                               other = media[bridged->GetDevice(port)->GetChannel()->GetId()];
                std::replace(media.begin(), media.end(), std::max(own, other), std::min(own, other));
            }
        }
    }
    return media;
}

/// The library takes UTF-8 only, and needs a name only for messages and tables.
std::string
PlainNameOf(Ptr<Node> node)
{
    std::string name = Names::FindName(node);
    std::replace_if(
        name.begin(), name.end(), [](unsigned char c) { return c > '~'; }, '?');
    return name;
}

} // namespace

std::string
LabelOf(Ptr<Node> node)
{
    const std::string name = PlainNameOf(node);
    return name.empty() ? std::to_string(node->GetId()) : name;
}

void
Survey::Take()
{
    *this = Survey();
    m_nodes = NodeList::GetNNodes();
    const std::vector<uint32_t> media = FindMedia();
    std::map<uint32_t, std::vector<End>> byMedium;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        auto* forwarder = ForwarderOf(*node);
        if (!forwarder)
        {
            continue;
        }
        for (const auto& face : (*node)->GetObject<ndn::L3Protocol>()->getFaceTable())
        {
            if (auto device = DeviceOf(face); device && device->GetChannel())
            {
                byMedium[media[device->GetChannel()->GetId()]].push_back({device, face.getId()});
            }
        }
        for (const auto& entry : forwarder->getFib())
        {
            const auto& hops = entry.getNextHops();
            auto produces = [](const auto& hop) { return IsApplication(hop.getFace()); };
            if (IsContent(entry.getPrefix()) && std::any_of(hops.begin(), hops.end(), produces))
            {
                m_prefixes[entry.getPrefix()].producers.push_back((*node)->GetId());
            }
        }
    }
    for (const auto& [medium, ends] : byMedium)
    {
        AddChannel(ends, ends[0].device->GetChannel());
    }
    for (auto& [prefix, published] : m_prefixes)
    {
        m_hasSeveralProducers |= published.producers.size() > 1;
        for (uint32_t node = 0; node < NodeList::GetNNodes(); ++node)
        {
            published.routes.push_back(RouteOf(node, prefix, published));
        }
    }
}

void
Survey::AddChannel(const std::vector<End>& ends, Ptr<Channel> channel)
{
    TimeValue delay;
    channel->GetAttributeFailSafe("Delay", delay);
    for (size_t first = 0; first < (ends.size() > MOST_PAIRED ? 1 : ends.size()); ++first)
    {
        const End& a = ends[first];
        DataRateValue rate;
        bool isStated = a.device->GetAttributeFailSafe("DataRate", rate) ||
                        channel->GetAttributeFailSafe("DataRate", rate);
        double bitRate = isStated && rate.Get().GetBitRate() > 0 ? rate.Get().GetBitRate() : UNSTATED_RATE;
        double metric = FindFace(NodeOf(a), a.face)->getMetric();
        for (size_t second = first + 1; second < ends.size(); ++second)
        {
            const End& b = ends[second];
            bool up = !DropsAll(a.device) && !DropsAll(b.device);
            // A medium with no rate of its own is a radio, on which the other end may be out of range. Under
            // MPI a node of another rank is simulated by another process, whose caches this one does not
            // know.
            bool isShared = ends.size() > 2 || (!isStated && !a.device->IsPointToPoint()) ||
                            a.device->GetNode()->GetSystemId() != b.device->GetNode()->GetSystemId();
            for (const End& end : {a, b})
            {
                m_faceLinks[{NodeOf(end), end.face}].push_back(m_links.size());
            }
            m_links.push_back(
                {{NodeOf(a), NodeOf(b), bitRate, delay.Get().GetSeconds(), 0, 0, up}, metric, isShared});
            m_ends.push_back({a, b});
        }
    }
}

/// On a shared medium every node hears an Interest, so the route is known only if a producer is among them.
uint32_t
Survey::RouteOf(uint32_t node, const Name& prefix, const Published& published) const
{
    auto* forwarder = ForwarderOf(NodeList::GetNode(node));
    if (!forwarder || !forwarder->getFib().findLongestPrefixMatch(prefix).hasNextHops())
    {
        return REELCACHE_NO_LINK;
    }
    const Face& best = forwarder->getFib().findLongestPrefixMatch(prefix).getNextHops().front().getFace();
    if (auto found = m_faceLinks.find({node, best.getId()}); found != m_faceLinks.end())
    {
        for (uint32_t link : found->second)
        {
            const auto& [info, metric, shared] = m_links[link];
            const auto& producers = published.producers;
            if (!shared || found->second.size() == 1 ||
                std::count(producers.begin(), producers.end(), info.a == node ? info.b : info.a) > 0)
            {
                return link;
            }
        }
    }
    return REELCACHE_NO_LINK;
}

void
Survey::Tell(reelcache_Guest* guest, const std::function<bool(uint32_t)>& takesPart) const
{
    std::vector<std::string> names;
    std::transform(NodeList::Begin(), NodeList::End(), std::back_inserter(names), PlainNameOf);
    Lend(names, takesPart, [guest](const reelcache_Survey& survey) {
        Check(reelcache_guest_survey(guest, LibraryTime(), &survey));
    });
}

void
Survey::Lend(const std::vector<std::string>& names, const std::function<bool(uint32_t)>& takesPart,
             const std::function<void(const reelcache_Survey&)>& use) const
{
    std::vector<reelcache_SurveyNode> nodes;
    for (uint32_t node = 0; node < names.size(); ++node)
    {
        nodes.push_back({names[node].c_str(), takesPart(node)});
    }
    std::vector<reelcache_SurveyPrefix> prefixes;
    for (const auto& [prefix, published] : m_prefixes)
    {
        prefixes.push_back({WireOf(prefix), published.producers.data(), published.producers.size(),
                            published.routes.data()});
    }
    use({nodes.data(), nodes.size(), m_links.data(), m_links.size(), prefixes.data(), prefixes.size()});
}

const std::vector<reelcache_SurveyLink>&
Survey::GetLinks() const
{
    return m_links;
}

const std::array<Survey::End, 2>&
Survey::EndsOf(uint32_t link) const
{
    return m_ends[link];
}

uint32_t
Survey::LinkOf(uint32_t node, ::nfd::FaceId face) const
{
    auto found = m_faceLinks.find({node, face});
    return found == m_faceLinks.end() || m_links[found->second[0]].shared ? REELCACHE_NO_LINK
                                                                          : found->second[0];
}

Face*
Survey::FaceOf(uint32_t node, uint32_t link) const
{
    return FindFace(node, m_ends[link][m_links[link].info.a == node ? 0 : 1].face);
}

bool
Survey::HasSeveralProducers() const
{
    return m_hasSeveralProducers;
}

bool
Survey::Has(uint32_t node) const
{
    return node < m_nodes;
}

size_t
Survey::GetCost() const
{
    return m_links.size() + m_nodes * (1 + m_prefixes.size());
}

} // namespace ns3::reelcache
