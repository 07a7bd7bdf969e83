"""Certificates for a daemon on loopback, and for its callers."""

import trustme

TLS = '[tls]\ncertificate = "server.pem"\nkey = "server.key"\n'


def issue(authority, folder, name):
    certificate = authority.issue_cert("127.0.0.1", common_name=name)
    certificate.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
    certificate.private_key_pem.write_to_path(folder / f"{name}.key")
    return {"certificate": folder / f"{name}.pem", "key": folder / f"{name}.key"}


def new_authority(folder):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issue(authority, folder, "server")
    return authority
