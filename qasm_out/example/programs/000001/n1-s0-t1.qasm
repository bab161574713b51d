OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[1] c;
ry(-1.5707963267948966) q[1];
cz q[1], q[0];
rx(0.3875) q[0];
c[0] = measure q[0];
