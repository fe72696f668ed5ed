OPENQASM 2.0;
include "qelib1.inc";

// Each qubit's place on the device, and what it holds when the circuit ends:
// q[0] = q(0): system 0
// q[1] = q(1): system 1
// q[2] = q(2): system 2

qreg q[3];
u3(pi*-0.8872880167872473,pi*0.0,pi*0.0) q[0];
u3(pi*-0.16863774010512686,pi*0.0,pi*0.0) q[1];
u3(pi*-0.21559220024502976,pi*0.0,pi*0.0) q[2];
// That was only the first member of an ensemble. members.json has them all.
