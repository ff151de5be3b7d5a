"""VTF files: a structure (.vsf), coordinates (.vcf), or both (.vtf)."""
