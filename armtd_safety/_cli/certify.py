"""`armtd certify`."""

from __future__ import annotations

from argparse import Namespace

from armtd_safety._cli.inputs import load_inputs
from armtd_safety._cli.outputs import check_outputs, prepared
from armtd_safety._cli.terminal import announce, print_json, say
from armtd_safety._cli.verdicts import show_certificate, show_warnings
from armtd_safety._proof.certificate import Certificate


def run(args: Namespace) -> int:
    check_outputs(args)
    stored = None if args.against is None else Certificate.load(args.against)
    safety, trajectory, request = load_inputs(args)
    assert trajectory is not None
    certificate = safety.certify(
        trajectory, request=request, tight_clearance=args.tight_clearance, start_time=args.start_time
    )
    show_warnings(certificate.warnings, safety)
    differences = () if stored is None else stored.differences(certificate)

    if args.certificate:
        certificate.save(prepared(args.certificate))
    if args.report:
        from armtd_safety._report.report import report  # trimesh is slow to import

        report(certificate, prepared(args.report))
    if args.json:
        print_json(certificate.to_dict() | ({} if stored is None else {"differences": list(differences)}))
    else:
        if differences:
            announce("mismatch", "red", f"{args.against} differs in: {', '.join(differences)}")
        show_certificate(certificate, trajectory)
        if stored is not None and not differences:
            say(f"  {args.against} is for these very inputs and settings")
    return 0 if certificate and not differences else 1
