// Replays an ns-2 trace in ns-3, and prints every node's position once a second.
// Arguments: the trace, the number of nodes, the first second and the last.
#include <cstdio>
#include <cstdlib>

#include "ns3/core-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"

using namespace ns3;

static void Report(NodeContainer nodes) {
  for (uint32_t node = 0; node < nodes.GetN(); ++node) {
    Vector place = nodes.Get(node)->GetObject<MobilityModel>()->GetPosition();
    std::printf("%.0f %u %.4f %.4f\n", Simulator::Now().GetSeconds(), node, place.x, place.y);
  }
}

int main(int, char** argv) {
  NodeContainer nodes;
  nodes.Create(std::atoi(argv[2]));
  Ns2MobilityHelper(argv[1]).Install();
  for (int time = std::atoi(argv[3]); time <= std::atoi(argv[4]); ++time) {
    Simulator::Schedule(Seconds(time), &Report, nodes);
  }
  Simulator::Run();
  Simulator::Destroy();
}
