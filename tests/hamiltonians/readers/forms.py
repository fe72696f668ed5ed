"""Every text form of one asymmetric Hamiltonian: -1.5 + 0.25 Z0 X1 - 0.125 Y2."""

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import dense_matrix

EXPECTED = Hamiltonian(3, ((((0, "Z"), (1, "X")), 0.25), (((2, "Y"),), -0.125)), -1.5)

FORMS = {
    "openfermion": "QubitOperator:\n(-1.5+0j) [] +\n0.25 [Z0 X1] +\n-0.125 [Y2]",
    "openfermion, one line": "-1.5 [] + 0.25 [X1 Z0] - 0.125 [Y2]",
    "openfermion terms": "{(): -1.5, ((0, 'Z'), (1, 'X')): (0.25+0j), ((2, 'Y'),): -0.125}",
    "number first": "-1.5 III\n0.25 IXZ\n-0.125 YII\n",
    "number last": "III\t(-1.5+0j)\nIXZ 0.25\nYII -1.25D-01\n",
    "colons": "III: -1.5\nIXZ: 0.25\nYII: -0.125",
    "alternating": "III\n-1.5\nIXZ\n0.25\nYII\n-0.125\n",
    "alternating, number first": "-1.5\nIII\n0.25\nIXZ\n-0.125\nYII\n",
    "signed lines": "- 1.5 * III\n\n+  0.25 * IXZ\n\n- 0.125 * YII",
    "indexed": "-1.5 I\n.25 Z0 X1\n-0.125 Y2",
    "indexed, number last": "I -1.5\nZ0X1 +0.25\nY_2 -0.125",
    "indexed, bare constant": "-1.5\n0.25 Z0 X1\n-0.125 Y2",
    "formula": "H = -1.5 + 0.25*Z0*X1 - 0.125*Y2",
    "trailing commas": "Hamiltonian: my model\n-1.5 III,\n0.25 IXZ,\n,,\n-0.125 YII;",
    "no space": "-1.5III\n0.25IXZ\n-0.125YII",
    "lower case": "-1.5 iii\n2.5E-1 ixz\n-0.125 yii",
    "title": "Hamiltonian of H2 (3 qubits)\n\n-1.5 III\n0.25 IXZ\n-0.125 YII",
    "spaced header": "XXZ chain, J = 1.0\ncoefficient pauli\n-----------\n"
    "-1.5 III\n0.25 IXZ\n-0.125 YII",
    "spaced, decimal comma": "-1,5 III\n0,25 IXZ\n-0,125 YII",
    "spaced, imaginary column": "III -1.5 0.0\nIXZ 0.25 0.0\nYII -0.125 0.0",
    "printed frame": "  pauli  coeff\n0   III -1.500\n1   IXZ  0.250\n2   YII -0.125",
    "pennylane": "-1.5 * I(0) + 0.25 * (Z(0) @ X(1)) + -0.125 * Y(2)",
    "pennylane, long": "(\n    -1.5 * I([0, 1, 2])\n  + (0.25 * Z(0)) @ X(1)\n"
    "  + (-0.125+0j) * Y(2)\n)",
    "pennylane, nested": "-1.5 * I() + 0.125 * (2 * Z(0) @ X(1) + -1 * Y(2))",
    "pennylane, wires": "-1.5*Identity(wires=[0]) + 0.25*(PauliZ(wires=[0]) @ PauliX(wires=[1]))"
    " - 0.125 * qml.PauliY(2)",
    "pennylane, old": "  (-1.5) [I0]\n+ (0.25) [Z0 X1]\n+ (-0.125) [Y2]",
    "cirq": "-1.500*I+0.250*Z(q(0))*X(q(1))-0.125*Y(q(2))",
    "qiskit": "SparsePauliOp(['III', 'IXZ', 'YII'],\n"
    "              coeffs=[-1.5  +0.j,  0.25 +0.j,\n -0.125-0.j])",
    "qiskit list": "[('III', np.complex128(-1.5+0j)), (np.str_('IXZ'), np.float64(0.25)),"
    " ('YII', (-0.125+0j))]",
    "qiskit sparse list": "[('', [], -1.5), ('XZ', [1, 0], 0.25), ('Y', [2], -0.125)]",
    "qiskit source": 'H = SparsePauliOp.from_list([\n("III", -1.5),\n("IXZ", .25),\n'
    '("YII", -0.125),\n])',
    "qiskit observable": "<SparseObservable with 3 terms on 3 qubits: (-1.5+0j)() + "
    "(0.25+0j)(X_1 Z_0) + (-0.125+0j)(Y_2)>",
    "json map": '{"III": -1.5, "IXZ": [0.25, 0.0], "YII": "-0.125"}',
    "json map, repeated key": '{"III": -1.5, "IXZ": 1, "IXZ": -0.75, "YII": -0.125}',
    "json map, indexed": '{"n_qubits": 3, "": -1.5, "Z0 X1": 0.25, "Y2": -0.125}',
    "json pairs": '[[-1.5, "III"], [0.25, "IXZ"], [-0.125, "YII"]]',
    "json triples": '[["III", -1.5, 0], ["IXZ", 0.25, 0], ["YII", -0.125, 0]]',
    "json by qubit": '[[{}, -1.5], [{"1": "X", "0": "Z"}, 0.25], [{"2": "Y"}, -0.125]]',
    "json columns": '{"paulis": ["IXZ", "YII"], "coeffs": [0.25, -0.125], "constant": -1.5}',
    "json frame": '{"pauli": {"0": "III", "1": "IXZ", "2": "YII"},'
    ' "coeff": {"0": -1.5, "1": 0.25, "2": -0.125}}',
    "json records": '{"offset": -1.5, "input": {"aux_ops": [], "qubit_op": {"paulis": ['
    '{"label": "IXZ", "coeff": {"imag": 0.0, "real": 0.25}},'
    '{"label": "YII", "real": -0.125, "imag": 0}]}}}',
    "json with others": '{"data": {"number": {"IIZ": [1, 0]}},'
    ' "hamiltonian": {"III": -1.5, "IXZ": 0.25, "YII": -0.125}}',
    "json lines": '{"pauli": "III", "coeff": -1.5}\n{"pauli": "IXZ", "coeff": 0.25}\n'
    '{"pauli": "YII", "coeff": -0.125}',
    "csv": "pauli,coefficient\nIII,-1.5\nIXZ,0.25\nYII,-0.125\n",
    "csv, no header": "-1.5,III\n0.25,IXZ\n-0.125,YII\n",
    "csv, quoted": '"Coefficient (Ha)","Pauli String"\n"-1,5","I"\n"0,25","Z0 X1"\n"-0,125","Y2"',
    "csv, title": "XXZ chain, J = 1.0,\n,,\nTERM,Weight,\nIII,-1.5,\n,,\nIXZ,0.25,\nYII,-0.125,",
    "csv, semicolons": "sep=;\nTabelle 1\nWort;Faktor\nIII;-1,5\nIXZ;2,5E-01\nYII;-0,125",
    "csv, frame": ",term,real,imag\n0,,-1.5,0\n1,Z0 X1,0.25,0\n2,Y2,-0.125,0",
    "csv, empty identity": ",-1.5\nZ0 X1,0.25\nY2,-0.125",
    "csv, more columns": "term,pauli,kind,coeff\n1,III,shift,-1.5\n2,IXZ,bond,0.25\n3,YII,,-0.125",
    "csv, qubits": 'pauli,qubits,coeff\nI,,-1.5\nXZ,"1,0",0.25\nY,2,-0.125',
    "markdown": "| label | value |\n|---|---|\n| III | -1.5 |\n| IXZ | 0.25 |\n| YII | -0.125 |",
    "formula, bare labels": "Z0 X1/4 - Y2/8 - 3/2",
    "formula, brackets": "Cost Hamiltonian = 1/8*(2 Z_{0} X_{1} - Y_{2}) -\n1.5 I",
    "formula, over lines": "0.25 Z0 X1 - 1.5 +\n-0.125 Y2",
    "fractions, number last": "III -3/2\nIXZ 1/4\nYII -1/8",
    "tequila": "+0.2500Z(0)X(1)-0.1250Y(2)-1.5000",
    "tequila, constant first": "-1.5000+0.2500Z(0)X(1)-0.1250Y(2)",
    "cirq, grid": "0.250*Z(q(0, 2))*X(q(0, 10))-0.125*Y(q(1, 0))-1.500*I",
    "qiskit observable, negative zero": "<SparseObservable with 3 terms on 3 qubits: "
    "(-1.5+-0j)() + (0.25+0j)(X_1 Z_0) + (-0.125+-0j)(Y_2)>",
    "qiskit with offset": "(SparsePauliOp(['IXZ', 'YII'],\n coeffs=[0.25+0.j, -0.125+0.j]), -1.5)",
    "csv, pandas header": "0,1\nIII,-1.5\nIXZ,0.25\nYII,-0.125",
    "csv, pandas header and index": ",0,1\n0,III,-1.5\n1,IXZ,0.25\n2,YII,-0.125",
    "csv, note over lines": 'label,coeff,note\nIXZ,0.25,"left, or\nright bond"\nIII,-1.5,"no #3"\n'
    "YII,-0.125,field",
}


def full_matrix(h):
    return dense_matrix(h) + h.constant * np.eye(2**h.n_qubits)
