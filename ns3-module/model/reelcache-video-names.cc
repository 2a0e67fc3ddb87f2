#include "reelcache-video-names.h"

#include "reelcache-status.h"

#include <cmath>
#include <cstring>

namespace ns3::reelcache
{

namespace
{

/// Leaves room for the name and the headers in NDN's largest packet.
constexpr size_t LARGEST_BODY = 8500;

/// Whether the name is the prefix, then `count` numbers, then perhaps more.
bool
HasNumbers(const Name& name, const Name& prefix, size_t count)
{
    auto isNumber = [](const auto& part) { return part.isNumber() && part.value_size() <= sizeof(uint32_t); };
    return name.size() > count && prefix.isPrefixOf(name) &&
           std::all_of(name.begin() + 1, name.begin() + 1 + count, isNumber);
}

uint32_t
NumberAt(const Name& name, size_t place)
{
    return static_cast<uint32_t>(name[place].toNumber());
}

::ndn::Buffer
BodyOf(const reelcache_Message& message)
{
    if (message.body_size > LARGEST_BODY)
    {
        Refuse("the scheme sends a control message of " + std::to_string(message.body_size) +
               " bytes, which does not fit an NDN packet; use a smaller catalogue or the fluid host");
    }
    return ::ndn::Buffer(message.body, message.body + message.body_size);
}

std::shared_ptr<Interest>
MakeInterest(const Name& name, uint32_t nonce)
{
    auto interest = std::make_shared<Interest>(name);
    Interest::Nonce bytes;
    std::memcpy(bytes.data(), &nonce, sizeof nonce);
    interest->setCanBePrefix(false).setNonce(bytes);
    return interest;
}

} // namespace

const Name&
VideoPrefix()
{
    static const Name prefix("/reel");
    return prefix;
}

const Name&
ControlPrefix()
{
    static const Name prefix("/reel-control");
    return prefix;
}

Name
ItemName(const reelcache_Item& item)
{
    Name name = VideoPrefix();
    name.appendNumber(item.video).appendNumber(item.segment).appendNumber(item.level);
    return name;
}

std::optional<reelcache_Chunk>
ParseChunk(const Name& name)
{
    if (name.size() != 5 || !HasNumbers(name, VideoPrefix(), 4))
    {
        return std::nullopt;
    }
    return reelcache_Chunk{{NumberAt(name, 1), NumberAt(name, 2), NumberAt(name, 3)}, NumberAt(name, 4)};
}

std::shared_ptr<Interest>
MakeChunkInterest(const reelcache_Chunk& chunk, uint32_t nonce, double lifetime)
{
    auto interest = MakeInterest(ItemName(chunk.item).appendNumber(chunk.index), nonce);
    interest->setInterestLifetime(::ndn::time::milliseconds(std::llround(lifetime * 1e3)));
    return interest;
}

uint32_t
NonceOf(const Interest& interest)
{
    uint32_t nonce = 0;
    std::memcpy(&nonce, interest.getNonce().data(), sizeof nonce);
    return nonce;
}

std::shared_ptr<Interest>
MakeQuery(const reelcache_Message& query, uint32_t serial)
{
    Name name = ControlPrefix();
    auto interest =
        MakeInterest(name.appendNumber(query.asker).appendNumber(query.asked).appendNumber(serial), serial);
    if (query.body_size > 0)
    {
        interest->setApplicationParameters(std::make_shared<::ndn::Buffer>(BodyOf(query)));
    }
    return interest;
}

std::shared_ptr<Data>
MakeReply(const Name& query, const reelcache_Message& reply)
{
    return MakeData(query, BodyOf(reply));
}

std::optional<reelcache_Message>
ParseMessage(const Name& name, const ::ndn::Block& body)
{
    if (!HasNumbers(name, ControlPrefix(), 3))
    {
        return std::nullopt;
    }
    return reelcache_Message{NumberAt(name, 1), NumberAt(name, 2), body.value(), body.value_size()};
}

} // namespace ns3::reelcache
