"""The first Hoeffding projection of a kernel, Σⱼ E[k(X₁, …, Xₘ, t) | Xⱼ = x]. Start reading at `hoeffding`."""
