A[] not deadlock
E<> Client(0).working && Client(1).working
A[] Client(0).working && S.taken imply time - Client(0).x <= 0
Client(0).waiting --> Client(0).working
A<> slot.busy
E[] not Client(1).working
sup{Client(1).waiting}: Client(1).x, slot.owner
inf{Client(1).waiting && S.free && S.turn == 0 && last == 0}: time
bounds: last
