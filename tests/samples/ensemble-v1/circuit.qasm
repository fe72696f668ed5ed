OPENQASM 2.0;
include "qelib1.inc";

// Each qubit's place on the device, and what it holds when the circuit ends:
// q[0] = q(3, 9): system 0
// q[1] = q(3, 10): system 1
// q[2] = q(4, 10): system 2

qreg q[3];
u3(pi*0.11193229654818579,pi*0.0,pi*0.0) q[1];
u3(pi*-0.5,pi*1.0,pi*0.0) q[2];
cz q[1],q[2];
u3(pi*-0.09725680220567343,pi*0.0,pi*0.0) q[0];
u3(pi*-0.33763195284922004,pi*1.0,pi*0.0) q[1];
cz q[0],q[1];
u3(pi*-1.365871586556759,pi*1.0,pi*0.0) q[2];
u3(pi*-0.2408657214303745,pi*1.0,pi*0.0) q[1];
u3(pi*-0.22086765779476644,pi*0.0,pi*0.0) q[0];
// That was only the first member of an ensemble. members.json has them all.
